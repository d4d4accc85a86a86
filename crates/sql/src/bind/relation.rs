//! Queries as tables: CTEs, derived tables, subqueries and unions.

use sqlparser::ast::{Distinct, Query, Select, SetExpr, SetQuantifier};
use sqlparser::tokenizer::Span;

use super::scope::{Column, Env};
use super::select::Value;
use super::{Binder, Conjunction, Slot, check_branches};
use crate::error::{Error, Result};
use crate::limits;
use crate::scalar::{Expression, operators};
use crate::syntax::refuse::select_keyword;

/// What binding one `SELECT` counts for, in operators: a query may stand for 10,000 of them.
const SELECT_WORK: usize = 100;

/// The rows of a query, and its columns in terms of them.
pub(super) struct Relation {
    pub rows: Vec<Conjunction>,
    pub columns: Vec<Column>,
}

pub(super) fn ctes(query: &Query) -> &[sqlparser::ast::Cte] {
    query.with.as_ref().map_or(&[], |with| &with.cte_tables)
}

impl Binder<'_> {
    /// A query within another. Its `ORDER BY` has no effect, as in SQL.
    pub fn subquery(&mut self, query: &Query, env: &Env) -> Result<Relation> {
        if self.depth == limits::DEPTH {
            let error = limits::exceeded(
                limits::DEPTH,
                "CTEs and subqueries that build on each other",
            );
            return Err(error.at(select_keyword(&query.body)));
        }
        self.depth += 1;
        let relation = self.body(&query.body, &env.with_ctes(ctes(query)));
        self.depth -= 1;
        relation
    }

    pub fn body(&mut self, body: &SetExpr, env: &Env) -> Result<Relation> {
        let place = select_keyword(body);
        self.spend(SELECT_WORK)?;
        match body {
            SetExpr::Select(select) => self.inner_select(select, place, env),
            SetExpr::Query(query) => self.subquery(query, env),
            SetExpr::SetOperation { .. } => {
                let mut members = Vec::new();
                self.members(body, env, &mut members)?;
                self.union(members)
            }
            _ => Err(Error::unsupported("this kind of query", place)),
        }
    }

    fn inner_select(&mut self, select: &Select, place: Span, env: &Env) -> Result<Relation> {
        let (rows, scope) = self.rows(select, env)?;
        let env = env.with_scope(&scope);
        let items = self.items(select, &scope, &env)?;
        let columns = items.iter().map(|item| match &item.value {
            Value::Plain(value) => Ok(Column {
                name: item.name.clone(),
                value: value.clone(),
            }),
            Value::Aggregate(..) => Err(Error::unsupported(
                "an aggregate inside a subquery or a union",
                item.span,
            )
            .with_hint("only the outermost SELECT can have aggregates")),
        });
        let columns = columns.collect::<Result<_>>()?;
        if !self.groups(select, &items, &env)?.is_empty() {
            self.note_changed_counts("GROUP BY in a derived table", place);
        } else if select.distinct == Some(Distinct::Distinct) {
            self.note_changed_counts("DISTINCT in a derived table", place);
        }
        Ok(Relation { rows, columns })
    }

    /// The members of a chain of unions, each with its place.
    fn members(
        &mut self,
        body: &SetExpr,
        env: &Env,
        members: &mut Vec<(Relation, Span)>,
    ) -> Result<()> {
        let SetExpr::SetOperation {
            left,
            set_quantifier,
            right,
            ..
        } = body
        else {
            members.push((self.body(body, env)?, select_keyword(body)));
            return check_branches(members.iter().map(|(member, _)| member.rows.len()).sum());
        };
        if *set_quantifier != SetQuantifier::All {
            self.note_changed_counts("UNION without ALL", select_keyword(right));
        }
        self.members(left, env, members)?;
        self.members(right, env, members)
    }

    fn union(&mut self, mut members: Vec<(Relation, Span)>) -> Result<Relation> {
        let names: Vec<_> = members[0]
            .0
            .columns
            .iter()
            .map(|column| column.name.clone())
            .collect();
        if let Some((odd, place)) = members
            .iter()
            .find(|(member, _)| member.columns.len() != names.len())
        {
            return Err(Error::new(format!(
                "the members of a UNION must have equally many columns, but have {} and {}",
                names.len(),
                odd.columns.len()
            ))
            .at(*place));
        }
        let mut columns = Vec::new();
        for (position, name) in names.into_iter().enumerate() {
            let values: Vec<_> = members
                .iter()
                .map(|(member, _)| member.columns[position].value.clone())
                .collect();
            let values = operators::unify(
                &values,
                &format!("make column {} of a UNION by mixing", position + 1),
            )
            .map_err(|error| error.at(members[members.len() - 1].1))?;
            let slot = self.slots.len();
            self.slots.push(Slot::Union);
            columns.push(Column {
                name,
                value: Expression::input(slot, values[0].data_type().clone()),
            });
            for ((member, _), value) in members.iter_mut().zip(values) {
                self.spend(member.rows.len())?;
                member
                    .rows
                    .iter_mut()
                    .for_each(|rows| rows.definitions.push((slot, value.clone())));
            }
        }
        Ok(Relation {
            rows: members
                .into_iter()
                .flat_map(|(member, _)| member.rows)
                .collect(),
            columns,
        })
    }
}
