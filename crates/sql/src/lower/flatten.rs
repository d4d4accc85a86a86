//! A plan as a union of conjunctive queries, if it is one. A positive subquery is a join, and `OR`
//! over one is a union:
//!
//! ```text
//! FROM r WHERE r.a = 1 OR r.b IN (SELECT c FROM s)
//! (FROM r WHERE r.a = 1) UNION (FROM r, s WHERE r.b = s.c)
//! ```

use std::collections::HashMap;

use super::{Conjunction, Wanted, branch};
use crate::error::Result;
use crate::plan::draft::Draft;
use crate::plan::{Grouping, Lookup, Plan, Slot, slots_of};
use crate::{BoundQuery, Expression, Op, Output, limits};

/// How far it matters how often a row occurs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Demand {
    /// Not at all.
    Set,
    /// Rows are counted, and matches that differ only inside a subquery are told apart later.
    Count,
    /// Each match is one row.
    Bag,
}

/// The query that asks this of a plan, if that is a union of conjunctive queries.
pub(crate) fn conjunctive(
    draft: &mut Draft,
    plan: &Plan,
    wanted: &Wanted,
    outputs: Vec<Output>,
) -> Result<Option<BoundQuery>> {
    let counts = wanted
        .aggregates
        .iter()
        .any(|(function, _)| function.is_additive());
    let Some(rows) = flatten(
        plan,
        wanted,
        if counts { Demand::Count } else { Demand::Set },
    ) else {
        return Ok(None);
    };
    let branches = rows
        .iter()
        .map(|one| branch::build(draft, one, wanted, rows.len() > 1));
    let branches: Vec<_> = branches.collect::<Result<_>>()?;
    Ok(Some(BoundQuery {
        tables: draft.tables.to_vec(),
        columns: branches[0]
            .head
            .iter()
            .map(|value| value.data_type().clone())
            .collect(),
        branches,
        aggregates: wanted.aggregate_types(),
        outputs,
        ..BoundQuery::default()
    }))
}

pub(super) fn flatten(plan: &Plan, wanted: &Wanted, demand: Demand) -> Option<Vec<Conjunction>> {
    let mut flattener = Flattener {
        marks: HashMap::new(),
        work: 0,
    };
    let rows = flattener.rows(plan, demand, true)?;
    let whole = |one: &Conjunction| {
        let defined = one.definitions.iter().map(|(_, value)| value);
        !one.references.is_empty()
            && !defined
                .chain(wanted.values())
                .any(|v| flattener.is_marked(v))
    };
    rows.iter().all(whole).then_some(rows)
}

struct Flattener {
    /// For each subquery, the ways in which it has a row.
    marks: HashMap<Slot, Vec<Conjunction>>,
    work: usize,
}

fn of(conditions: Vec<Expression>) -> Vec<Conjunction> {
    vec![Conjunction {
        conditions,
        ..Conjunction::default()
    }]
}

impl Flattener {
    fn rows(&mut self, plan: &Plan, demand: Demand, counted: bool) -> Option<Vec<Conjunction>> {
        let define = |mut rows: Vec<Conjunction>, values: &[(Slot, Expression)]| {
            let new = values
                .iter()
                .filter(|(slot, value)| value.as_input() != Some(*slot));
            rows.iter_mut()
                .for_each(|one| one.definitions.extend(new.clone().cloned()));
            rows
        };
        match plan {
            Plan::Table(reference, _) => {
                let references = vec![(*reference, counted)];
                Some(vec![Conjunction {
                    references,
                    ..Conjunction::default()
                }])
            }
            Plan::Join { conditions, .. }
            | Plan::Lookup {
                kind: Lookup::Inner,
                conditions,
                ..
            } => {
                let mut all = of(Vec::new());
                for input in plan.inputs() {
                    let next = self.rows(input, demand, counted)?;
                    all = self.product(all, &next)?;
                }
                self.filtered(all, conditions, demand)
            }
            Plan::Lookup {
                kind: Lookup::Mark { slot, .. },
                sides,
                conditions,
            } if demand != Demand::Bag => {
                let left = self.rows(&sides[0], demand, counted)?;
                let right = self.rows(&sides[1], Demand::Set, false)?;
                let right = self.filtered(right, conditions, Demand::Set)?;
                self.marks.insert(*slot, right);
                Some(left)
            }
            Plan::Extend(input, values) => Some(define(self.rows(input, demand, counted)?, values)),
            Plan::Aggregate {
                input,
                grouping: Grouping::Groups,
                groups,
                calls,
            } if calls.is_empty() && demand == Demand::Set => {
                Some(define(self.rows(input, demand, counted)?, groups))
            }
            Plan::Union(members, columns) => {
                let mut all = Vec::new();
                for (index, member) in members.iter().enumerate() {
                    let values = columns
                        .iter()
                        .map(|(slot, values)| (*slot, values[index].clone()));
                    let rows = self.rows(member, demand, counted)?;
                    self.spend(rows.len() * columns.len())?;
                    all.extend(define(rows, &Vec::from_iter(values)));
                }
                (all.len() <= limits::BRANCHES).then_some(all)
            }
            _ => None,
        }
    }

    fn filtered(
        &mut self,
        mut rows: Vec<Conjunction>,
        conditions: &[Expression],
        demand: Demand,
    ) -> Option<Vec<Conjunction>> {
        for condition in conditions {
            // Several ways to hold would make a row count several times.
            let ways = self
                .ways(condition)
                .filter(|ways| ways.len() == 1 || demand == Demand::Set)?;
            rows = self.product(rows, &ways)?;
        }
        Some(rows)
    }

    fn is_marked(&self, value: &Expression) -> bool {
        !self.marks.is_empty()
            && slots_of([value])
                .iter()
                .any(|slot| self.marks.contains_key(slot))
    }

    /// The ways in which a condition can hold.
    fn ways(&mut self, condition: &Expression) -> Option<Vec<Conjunction>> {
        match condition.op() {
            _ if !self.is_marked(condition) => Some(of(vec![condition.clone()])),
            Op::Input(slot) => self.marks.get(slot).cloned(),
            Op::And => self.filtered(of(Vec::new()), condition.args(), Demand::Set),
            Op::Or => {
                let operands = condition.args().iter().cloned();
                let (nested, plain): (Vec<_>, Vec<_>) =
                    operands.partition(|arg| self.is_marked(arg));
                let mut any = match plain.is_empty() {
                    true => Vec::new(),
                    false => of(vec![Expression::connect(Op::Or, plain)]),
                };
                for operand in &nested {
                    any.extend(self.ways(operand)?);
                }
                (any.len() <= limits::BRANCHES).then_some(any)
            }
            _ => None,
        }
    }

    /// The join of two unions, multiplied out.
    fn product(
        &mut self,
        left: Vec<Conjunction>,
        right: &[Conjunction],
    ) -> Option<Vec<Conjunction>> {
        (left.len() * right.len() <= limits::BRANCHES).then_some(())?;
        let mut product = Vec::new();
        for left in left {
            for (mut both, right) in std::iter::repeat_n(left, right.len()).zip(right) {
                both.references.extend(&right.references);
                both.conditions.extend_from_slice(&right.conditions);
                both.definitions.extend_from_slice(&right.definitions);
                (both.references.len() <= limits::ATOMS).then_some(())?;
                self.spend(right.conditions.len() + right.definitions.len())?;
                product.push(both);
            }
        }
        Some(product)
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        (self.work <= limits::SIZE).then_some(())
    }
}
