//! `FROM` and `WHERE`: the rows that a `SELECT` works on.

use datafusion_expr::Operator;
use sqlparser::ast::{
    JoinConstraint, JoinOperator, Select, Spanned, TableAlias, TableFactor, TableWithJoins,
};
use sqlparser::tokenizer::Span;

use super::relation::Relation;
use super::scope::{Column, Env, Scope, no_column};
use super::{Binder, Conjunction};
use crate::error::{Error, Result};
use crate::names::Name;
use crate::scalar::operators;

type Rows = (Vec<Conjunction>, Scope);

impl Binder<'_> {
    pub fn rows(&mut self, select: &Select, env: &Env) -> Result<Rows> {
        let (mut rows, mut scope) = (Conjunction::of(Vec::new()), Scope::default());
        for table in &select.from {
            let (next, names) = self.joins(table, env, &env.with_scope(&scope))?;
            rows = self
                .product(rows, &next)
                .map_err(|error| error.at(table.relation.span()))?;
            scope.extend(names);
        }
        if let Some(condition) = &select.selection {
            let condition = self.condition(condition, &env.with_scope(&scope))?;
            rows = self.product(rows, &condition)?;
        }
        Ok((rows, scope))
    }

    /// `lateral` also has the tables to the left, which only a `LATERAL` subquery sees.
    fn joins(&mut self, table: &TableWithJoins, env: &Env, lateral: &Env) -> Result<Rows> {
        let (mut rows, mut scope) = self.factor(&table.relation, env, lateral)?;
        for join in &table.joins {
            let at = |error: Error| error.at(join.relation.span());
            let (JoinOperator::Join(constraint)
            | JoinOperator::Inner(constraint)
            | JoinOperator::CrossJoin(constraint)
            | JoinOperator::StraightJoin(constraint)) = &join.join_operator
            else {
                return Err(Error::unsupported(
                    "this kind of join",
                    join.relation.span(),
                ));
            };
            let (next, right) = self.factor(&join.relation, env, &lateral.with_scope(&scope))?;
            rows = self.product(rows, &next).map_err(at)?;
            let shared: Vec<_> = match constraint {
                JoinConstraint::Using(names) => names.iter().map(Name::dotted).collect(),
                JoinConstraint::Natural => (scope.columns.iter())
                    .map(|column| Name::new(&column.name, false, Span::empty()))
                    .filter(|name| right.columns.iter().any(|column| name.is(&column.name)))
                    .collect(),
                JoinConstraint::On(_) | JoinConstraint::None => Vec::new(),
            };
            let mut condition = merge(&mut scope, right, &shared).map_err(at)?;
            if let JoinConstraint::On(on) = constraint {
                condition = self.condition(on, &env.with_scope(&scope))?;
            }
            rows = self.product(rows, &condition).map_err(at)?;
        }
        Ok((rows, scope))
    }

    fn factor(&mut self, factor: &TableFactor, env: &Env, lateral: &Env) -> Result<Rows> {
        match factor {
            TableFactor::Table { name, alias, .. } => {
                let name = Name::dotted(name);
                if let Some((cte, env)) = env.cte(&name) {
                    let Relation { rows, columns } = self.subquery(&cte.query, &env)?;
                    let columns = renamed(columns, Some(&cte.alias))?;
                    return Ok((rows, named(columns, alias, Some(&cte.alias.name.value))?));
                }
                let table = name.find_table(self.tables.iter().map(|table| table.lookup()))?;
                let whole = self.tables[table].name.as_str();
                let own_name = whole
                    .rsplit('.')
                    .next()
                    .filter(|_| name.qualified)
                    .unwrap_or(whole);
                let (rows, columns) = self.reference(
                    table,
                    alias.as_ref().map_or(own_name, |a| &a.name.value),
                    name.qualified,
                )?;
                Ok((rows, named(columns, alias, Some(own_name))?))
            }
            TableFactor::Derived {
                lateral: sees_left,
                subquery,
                alias,
                ..
            } => {
                let Relation { rows, columns } =
                    self.subquery(subquery, if *sees_left { lateral } else { env })?;
                Ok((rows, named(columns, alias, None)?))
            }
            TableFactor::NestedJoin {
                table_with_joins,
                alias,
            } => {
                let (rows, scope) = self.joins(table_with_joins, env, lateral)?;
                Ok((
                    rows,
                    if alias.is_some() {
                        named(scope.columns, alias, None)?
                    } else {
                        scope
                    },
                ))
            }
            other => Err(Error::unsupported("this kind of table", other.span())),
        }
    }
}

/// Adds `right` to the scope, with the `shared` columns once and in front, and equates those.
fn merge(left: &mut Scope, mut right: Scope, shared: &[Name]) -> Result<Vec<Conjunction>> {
    let take = |scope: &mut Scope, name: &Name, side: &str| match scope.position(name)? {
        Some(position) => Ok(scope.columns.remove(position)),
        None => {
            let message = format!("the {side} side of the join has no column `{}`", name.text);
            Err(no_column(name, message, &scope.columns))
        }
    };
    let (mut merged, mut conditions) = (Vec::new(), Vec::new());
    for name in shared {
        let (a, b) = (take(left, name, "left")?, take(&mut right, name, "right")?);
        let equal = operators::compare(Operator::Eq, a.value.clone(), b.value);
        conditions.push(equal.map_err(|error| error.at(name.span))?);
        merged.push(a);
    }
    left.columns.splice(0..0, merged);
    left.extend(right);
    Ok(Conjunction::of(conditions))
}

fn named(
    columns: Vec<Column>,
    alias: &Option<TableAlias>,
    own_name: Option<&str>,
) -> Result<Scope> {
    let name = alias
        .as_ref()
        .map(|alias| alias.name.value.as_str())
        .or(own_name);
    Ok(Scope::new(
        name.map(str::to_owned),
        renamed(columns, alias.as_ref())?,
    ))
}

/// The columns under the names of `AS t (a, b)`.
fn renamed(mut columns: Vec<Column>, alias: Option<&TableAlias>) -> Result<Vec<Column>> {
    let names = alias.map_or(&[][..], |alias| &alias.columns);
    if let Some(extra) = names.get(columns.len()) {
        let message = format!(
            "there are {} names for {} columns",
            names.len(),
            columns.len()
        );
        return Err(Error::new(message).at(extra.name.span));
    }
    for (column, name) in columns.iter_mut().zip(names) {
        column.name.clone_from(&name.name.value);
    }
    Ok(columns)
}
