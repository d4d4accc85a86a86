//! Queries as tables: derived tables, CTEs and recursion.

use std::collections::HashMap;

use sqlparser::ast::{self, Query, SetExpr, SetOperator, SetQuantifier};

use super::scope::{Column, Env, renamed};
use super::{Binder, Relation, order};
use crate::error::{Error, Result};
use crate::limits;
use crate::plan::{Grouping, Lookup, Plan, Slot, slots_of};
use crate::scalar::{Expression, operators};
use crate::syntax::refuse::select_keyword;
use crate::syntax::sql::names_itself;

/// What binding one `SELECT` counts for, in operators: a query may stand for 10,000 of them.
const SELECT_WORK: usize = 100;

/// A CTE that is not simply bound anew at each use.
pub(super) enum Cte {
    /// Its first use, which is a [`Plan::Shared`] or a [`Plan::Previous`], and its columns there.
    Once(Plan, Vec<Column>),
    /// It has ties and reads the query around it, so a second use could not see the same choices.
    Spent,
}

impl Binder<'_> {
    /// A query within another. Without a `LIMIT` its `ORDER BY` has no effect, as in SQL.
    pub fn subquery(&mut self, query: &Query, env: &Env) -> Result<Relation> {
        if self.depth == limits::DEPTH {
            let error = limits::exceeded(
                limits::DEPTH,
                "CTEs and subqueries that build on each other",
            );
            return Err(error.at(select_keyword(&query.body)));
        }
        self.depth += 1;
        let cut = order::cut(query, self.manner)?;
        let relation = self.query(query, cut.is_some(), env)?;
        self.depth -= 1;
        let relation = self.merged(relation);
        Ok(match cut {
            Some(cut) => order::pick(relation, cut),
            None => relation,
        })
    }

    /// A query up to its `ORDER BY`, which is bound if it is `sorted` or has `DISTINCT ON`.
    pub fn query(&mut self, query: &Query, sorted: bool, env: &Env) -> Result<Relation> {
        let env = &env.with_ctes(query.with.as_ref());
        self.draft.spend(SELECT_WORK)?;
        match &*query.body {
            SetExpr::Select(select) => self.select(select, (order::keys(query), sorted), env),
            body => {
                let relation = self.body(body, env)?;
                self.sort_columns(relation, if sorted { order::keys(query) } else { &[] }, env)
            }
        }
    }

    /// A member of a set operation.
    pub fn body(&mut self, body: &SetExpr, env: &Env) -> Result<Relation> {
        self.draft.spend(SELECT_WORK)?;
        match body {
            SetExpr::Select(select) => {
                let relation = self.select(select, (&[], false), env)?;
                Ok(self.merged(relation))
            }
            SetExpr::Query(query) => self.subquery(query, env),
            SetExpr::SetOperation { .. } => self.set_operation(body, env),
            SetExpr::Values(values) => self.rows_of_values(values, env),
            _ => Err(Error::unsupported(
                "this kind of query",
                select_keyword(body),
            )),
        }
    }

    /// One use of a CTE. A conjunctive one is bound anew, so that it can become part of a leaf.
    pub fn cte(&mut self, cte: &ast::Cte, env: &Env) -> Result<(Plan, Vec<Column>)> {
        let place = cte.alias.name.span;
        match self.ctes.get(&place) {
            Some(Cte::Once(plan, columns)) => return self.again(plan.clone(), columns.clone()),
            Some(Cte::Spent) => return Err(shared_ties()),
            None => {}
        }
        let Relation { plan, columns, .. } = match env.is_recursive() && names_itself(cte) {
            true => self.recursion(cte, env)?,
            false => self.subquery(&cte.query, &env.before_last())?,
        };
        let columns = renamed(columns, Some(&cte.alias))?;
        let values = columns.iter().map(|column| &column.value);
        if !plan.free().is_empty() || !slots_of(values).is_subset(&plan.outputs()) {
            self.ctes
                .extend(has_ties(&plan).then_some((place, Cte::Spent)));
            return Ok((plan, columns));
        }
        if plan.operators().into_iter().all(is_simple) {
            return Ok((plan, columns));
        }
        let plan = self.draft.share(plan);
        self.ctes
            .insert(place, Cte::Once(plan.clone(), columns.clone()));
        Ok((plan, columns))
    }

    /// Another use of the same rows, under new slots.
    fn again(&mut self, mut plan: Plan, mut columns: Vec<Column>) -> Result<(Plan, Vec<Column>)> {
        let mut new = HashMap::new();
        if let Plan::Shared(_, slots) | Plan::Previous(slots) = &mut plan {
            self.draft.spend(slots.len())?;
            for (here, there) in slots {
                *here = self.draft.slot_for(&self.draft.value(*there));
                new.insert(*there, *here);
            }
        }
        let moved =
            |value: &Expression| value.substitute(&|slot| Some(self.draft.value(*new.get(&slot)?)));
        columns
            .iter_mut()
            .for_each(|column| column.value = moved(&column.value));
        for (there, here) in &new {
            let groups = self
                .measures
                .get(there)
                .map(|groups| groups.iter().map(moved).collect());
            self.measures.extend(groups.map(|groups| (*here, groups)));
        }
        Ok((plan, columns))
    }

    /// A plan that may be copied, with all copies seeing the same choices.
    pub fn reusable(&mut self, plan: Plan) -> Result<Plan> {
        match (plan.free().is_empty(), has_ties(&plan)) {
            (true, _) => Ok(self.draft.share(plan)),
            (false, false) => self
                .draft
                .spend(SELECT_WORK * plan.operators().len())
                .map(|()| plan),
            (false, true) => Err(shared_ties()),
        }
    }

    fn recursion(&mut self, cte: &ast::Cte, env: &Env) -> Result<Relation> {
        let query = &cte.query;
        let plain = query.with.is_none() && order::cut(query, self.manner)?.is_none();
        let (
            true,
            SetExpr::SetOperation {
                left,
                op: SetOperator::Union,
                set_quantifier,
                right,
            },
        ) = (plain, &*query.body)
        else {
            let error = Error::unsupported("this form of WITH RECURSIVE", cte.alias.name.span);
            return Err(error.with_hint("write it as: start UNION [ALL] step"));
        };
        let start = self.body(left, &env.before_last())?;
        let mut columns = renamed(start.columns, Some(&cte.alias))?;
        // The step may widen a type, and is then bound again with the wider one.
        for _ in 0..4 {
            let slots: Vec<Slot> = columns
                .iter()
                .map(|c| self.draft.slot(&c.name, c.value.data_type()))
                .collect();
            let own = slots
                .iter()
                .zip(&columns)
                .map(|(&slot, c)| Column::new(&c.name, self.draft.value(slot)));
            let own: Vec<Column> = own.collect();
            let previous = Plan::Previous(slots.iter().map(|&slot| (slot, slot)).collect());
            self.ctes
                .insert(cte.alias.name.span, Cte::Once(previous, own.clone()));
            let step = self.body(right, env)?;
            self.ctes.remove(&cte.alias.name.span);
            super::sets::check_widths(&columns, &step.columns, "UNION", select_keyword(right))?;
            let mut values = Vec::new();
            for (column, next) in columns.iter_mut().zip(step.columns) {
                let both = operators::unify(
                    &[column.value.clone(), next.value],
                    "make a recursive column by mixing",
                )?;
                column.value = both[0].clone();
                values.push(both);
            }
            if columns
                .iter()
                .zip(&own)
                .all(|(a, b)| a.value.data_type() == b.value.data_type())
            {
                let plan = Plan::Recursive {
                    sides: Box::new([start.plan, step.plan]),
                    columns: slots.into_iter().zip(values).collect(),
                    distinct: *set_quantifier != SetQuantifier::All,
                };
                return Ok(Relation::new(plan, own));
            }
        }
        let error = Error::new("a column of this recursion gets a wider type at every step");
        Err(error
            .at(cte.alias.name.span)
            .with_hint("CAST it to one type in both parts"))
    }
}

fn has_ties(plan: &Plan) -> bool {
    plan.operators().into_iter().any(Plan::may_tie)
}

fn shared_ties() -> Error {
    Error::new("a subquery that has ties and reads the query around it cannot be used twice")
        .with_hint("NOT IN, ROLLUP and ungrouped columns use their input twice; write it as a join")
}

/// Whether an operator can be part of a conjunctive query.
pub(super) fn is_simple(plan: &Plan) -> bool {
    match plan {
        Plan::Table(..) | Plan::Join { .. } | Plan::Union(..) | Plan::Extend(..) => true,
        Plan::Lookup { kind, .. } => matches!(kind, Lookup::Inner | Lookup::Mark { .. }),
        Plan::Aggregate {
            grouping, calls, ..
        } => *grouping == Grouping::Groups && calls.is_empty(),
        _ => false,
    }
}
