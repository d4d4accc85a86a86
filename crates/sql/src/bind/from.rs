//! `FROM`: the rows that a `SELECT` works on.

use std::collections::HashMap;

use datafusion_expr::Operator;
use sqlparser::ast::{
    Join, JoinConstraint, JoinOperator, Spanned, TableAlias, TableFactor, TableWithJoins,
};
use sqlparser::tokenizer::Span;

use super::scope::{Column, Env, Scope, no_column, renamed};
use super::{Attached, Binder, Level, attach};
use crate::error::{Error, Result};
use crate::lower::conjuncts::sides;
use crate::names::Name;
use crate::plan::{Lookup, Plan, Slots, slots_of};
use crate::scalar::{Expression, Op, functions, operators};

type Rows = (Plan, Scope);

/// Which sides of a join keep their rows without a partner.
#[derive(Clone, Copy, PartialEq)]
struct Kept {
    left: bool,
    right: bool,
}

/// The pairs of two plans, of which the second may read the first.
fn paired(left: Plan, right: Plan, conditions: Vec<Expression>) -> Plan {
    match (right.free().is_disjoint(&left.outputs()), left) {
        (
            true,
            Plan::Join {
                mut inputs,
                conditions: earlier,
            },
        ) if earlier.is_empty() => {
            inputs.push(right);
            Plan::join(inputs, conditions)
        }
        (true, left) => Plan::join(vec![left, right], conditions),
        (false, left) => left.lookup(Lookup::Inner, right, conditions),
    }
}

impl Binder<'_> {
    pub fn from(&mut self, tables: &[TableWithJoins], env: &Env) -> Result<Rows> {
        let (mut plan, mut scope) = (Plan::unit(), Scope::default());
        for table in tables {
            let (next, names) = self.joins(table, env, &env.with_scope(&scope))?;
            plan = paired(plan, next, Vec::new());
            scope.extend(names);
            self.check_width(&scope, table.relation.span())?;
        }
        Ok((plan, scope))
    }

    fn check_width(&self, scope: &Scope, span: Span) -> Result<()> {
        let most = crate::limits::ATOMS;
        match scope.tables > most {
            true => Err(crate::limits::exceeded(most, "tables in one join").at(span)),
            false => Ok(()),
        }
    }

    /// `lateral` also has the tables to the left, which only a `LATERAL` subquery sees.
    fn joins(&mut self, table: &TableWithJoins, env: &Env, lateral: &Env) -> Result<Rows> {
        let mut rows = self.factor(&table.relation, env, lateral)?;
        for join in &table.joins {
            let next = self.factor(&join.relation, env, &lateral.with_scope(&rows.1))?;
            let span = join.relation.span();
            rows = self
                .join(rows, next, join, env)
                .map_err(|error| error.at(span))?;
            self.check_width(&rows.1, span)?;
        }
        Ok(rows)
    }

    fn join(&mut self, mut left: Rows, mut right: Rows, join: &Join, env: &Env) -> Result<Rows> {
        use JoinOperator::*;
        let (constraint, (keep_left, keep_right)) = match &join.join_operator {
            Join(on) | Inner(on) | CrossJoin(on) | StraightJoin(on) => (on, (false, false)),
            Left(on) | LeftOuter(on) => (on, (true, false)),
            Right(on) | RightOuter(on) => (on, (false, true)),
            FullOuter(on) => (on, (true, true)),
            _ => return Err(Error::new("this kind of join is not supported")),
        };
        let kept = Kept {
            left: keep_left,
            right: keep_right,
        };
        if kept.right {
            if !right.0.free().is_disjoint(&left.0.outputs()) {
                return Err(Error::new(
                    "a RIGHT or FULL JOIN with a LATERAL subquery is not supported",
                ));
            }
            left = self.computed_first(left);
        }
        if kept.left {
            right = self.computed_first(right);
        }
        let ((mut left, mut scope), (mut right, names)) = (left, right);
        let shared: Vec<_> = match constraint {
            JoinConstraint::Using(names) => names.iter().map(Name::dotted).collect(),
            JoinConstraint::Natural => (scope.columns.iter())
                .map(|column| Name::new(&column.name, false, Span::empty()))
                .filter(|name| names.columns.iter().any(|column| name.is(&column.name)))
                .collect(),
            JoinConstraint::On(_) | JoinConstraint::None => Vec::new(),
        };
        let mut conditions = merge(&mut scope, names, &shared, kept)?;
        let mut lookups: Vec<Attached> = Vec::new();
        if let JoinConstraint::On(on) = constraint {
            let around = std::mem::take(&mut self.level);
            conditions.push(self.condition(on, &env.with_scope(&scope))?);
            self.check_plain(conditions.last(), "ON", on.span())?;
            Level { lookups, .. } = std::mem::replace(&mut self.level, around);
        }
        if !kept.left && !kept.right {
            return Ok((
                attach(paired(left, right, Vec::new()), lookups).filter(conditions),
                scope,
            ));
        }
        for lookup in lookups {
            let reads = &lookup.1.free() | &slots_of(&lookup.2);
            match [&left, &right].map(|side| reads.is_disjoint(&side.outputs())) {
                [true, _] => right = attach(right, [lookup]),
                [_, true] => left = attach(left, [lookup]),
                _ => {
                    let construct = "a subquery that reads both sides of an outer join";
                    return Err(Error::new(format!(
                        "{construct} is not supported in its ON"
                    )));
                }
            }
        }
        if !kept.left {
            (left, right) = (right, left);
        }
        let kind = if kept.left && kept.right {
            Lookup::Full
        } else {
            Lookup::Left
        };
        self.regroup(&conditions, [&left.outputs(), &right.outputs()], kind)?;
        Ok((left.lookup(kind, right, conditions), scope))
    }

    /// Computes the columns of a side before the join, so that they are NULL where it has no row.
    fn computed_first(&mut self, (plan, mut scope): Rows) -> Rows {
        let (outputs, mut slots, mut values) = (plan.outputs(), HashMap::new(), Vec::new());
        let named = scope.sources.iter_mut().flat_map(|(_, columns)| columns);
        for Column { name, value, .. } in named.chain(&mut scope.columns) {
            if !value.as_input().is_some_and(|slot| outputs.contains(&slot)) {
                let slot = *slots.entry(value.clone()).or_insert_with(|| {
                    let slot = self.draft.slot(&*name, value.data_type());
                    self.measures
                        .extend(self.groups_of([&*value]).map(|groups| (slot, groups)));
                    values.push((slot, value.clone()));
                    slot
                });
                *value = self.draft.value(slot);
            }
        }
        (plan.extend(values), scope)
    }

    /// A customer is one row whether or not a run has a group of orders for it. So where a group is
    /// joined on its key, the key of the side that stays identifies the row.
    fn regroup(
        &mut self,
        on: &[Expression],
        [left, right]: [&Slots; 2],
        kind: Lookup,
    ) -> Result<()> {
        let conjuncts: Vec<_> = on.iter().flat_map(|on| on.operands_of(&Op::And)).collect();
        for [a, b] in conjuncts
            .iter()
            .filter_map(sides)
            .flat_map(|[a, b]| [[a, b], [b, a]])
        {
            if !slots_of([a]).is_subset(left)
                || !slots_of([b]).is_subset(right)
                || self.is_measure(a)
            {
                continue;
            }
            let key = match kind {
                Lookup::Full => functions::call("coalesce", vec![a.clone(), b.clone()])?,
                _ => a.clone(),
            };
            let measures = self.measures.iter_mut();
            let here = measures.filter(|(slot, _)| right.contains(slot) || left.contains(slot));
            for group in here.flat_map(|(_, groups)| groups) {
                if group == b.peel() || kind == Lookup::Full && group == a.peel() {
                    *group = key.clone();
                }
            }
        }
        Ok(())
    }

    fn factor(&mut self, factor: &TableFactor, env: &Env, lateral: &Env) -> Result<Rows> {
        match factor {
            TableFactor::Table {
                name,
                alias,
                args: Some(args),
                ..
            } => {
                let name = Name::dotted(name);
                let series = self.series(&name, &args.args, alias.as_ref(), lateral);
                let series = series.map_err(|error| error.at(name.span))?;
                Ok((series.plan, named(series.columns, alias, Some(&name.text))?))
            }
            TableFactor::Table { name, alias, .. } => {
                let name = Name::dotted(name);
                if let Some((cte, env)) = env.cte(&name) {
                    let (plan, columns) =
                        self.cte(cte, &env).map_err(|error| error.at(name.span))?;
                    let whole = cte.alias.name.value.as_str();
                    let last = whole.rsplit('.').next().filter(|_| name.qualified);
                    return Ok((plan, named(columns, alias, last.or(Some(whole)))?));
                }
                let tables = self.draft.tables;
                let table = name.find_table(tables.iter().map(|table| table.lookup()))?;
                let whole = tables[table].name.as_str();
                let own_name = whole
                    .rsplit('.')
                    .next()
                    .filter(|_| name.qualified)
                    .unwrap_or(whole);
                let called = alias.as_ref().map_or(own_name, |alias| &alias.name.value);
                let (plan, columns) = self.reference(table, called, name.qualified)?;
                Ok((plan, named(columns, alias, Some(own_name))?))
            }
            TableFactor::Derived {
                lateral: sees_left,
                subquery,
                alias,
                ..
            } => {
                let relation = self.subquery(subquery, if *sees_left { lateral } else { env })?;
                Ok((relation.plan, named(relation.columns, alias, None)?))
            }
            TableFactor::NestedJoin {
                table_with_joins,
                alias,
            } => {
                let (plan, scope) = self.joins(table_with_joins, env, lateral)?;
                Ok((
                    plan,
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
fn merge(
    left: &mut Scope,
    mut right: Scope,
    shared: &[Name],
    kept: Kept,
) -> Result<Vec<Expression>> {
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
        let equal = operators::compare(Operator::Eq, a.value.clone(), b.value.clone());
        conditions.push(equal.map_err(|error| error.at(name.span))?);
        merged.push(match (kept.left, kept.right) {
            (true, true) => Column::new(
                &a.name,
                functions::call("coalesce", vec![a.value, b.value])?,
            ),
            (false, true) => b,
            (_, false) => a,
        });
    }
    left.columns.splice(0..0, merged);
    left.extend(right);
    Ok(conditions)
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
