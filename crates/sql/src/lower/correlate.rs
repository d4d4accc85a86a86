//! Makes a subquery that reads the row around it into one that stands alone.
//!
//! If only its own `WHERE` reads that row, those conditions move up into the lookup. Otherwise it is
//! computed once for each value that it may be asked about, its *domain* (Neumann and Kemper):
//!
//! ```text
//! part p, (SELECT avg(qty) FROM line WHERE line.part = p.id)
//! part p JOIN (SELECT d.id, avg(qty) FROM domain d JOIN line ON line.part = d.id GROUP BY d.id)
//! ```

use arrow::datatypes::DataType;
use datafusion_expr::Operator;

use super::simplify::spliced;
use crate::error::{Error, Result};
use crate::plan::draft::Draft;
use crate::plan::{Grouping, Lookup, Plan, Reducer, Slot, Slots, slots_of};
use crate::{Expression, Op};

/// The two sides of a lookup, of which the right no longer reads the left.
pub(super) fn decorrelate(
    draft: &mut Draft,
    left: Plan,
    right: Plan,
    conditions: &mut Vec<Expression>,
) -> Result<(Plan, Plan)> {
    let outer = right.free();
    if outer.is_empty() {
        return Ok((left, right));
    }
    let (inputs, mut own) = spliced(right);
    if inputs.iter().all(|input| input.free().is_empty()) {
        conditions.extend(own.extract_if(.., |c| !slots_of([&*c]).is_disjoint(&outer)));
        return Ok((left, Plan::join(inputs, own)));
    }
    let left = draft.share(left);
    let mut domain = Domain {
        id: draft.shared.len() - 1,
        draft,
        outer,
    };
    let (right, inner) = domain.push(Plan::join(inputs, own))?;
    conditions.extend(domain.same(&Vec::from_iter(domain.outer.iter().copied()), &inner));
    Ok((left, right))
}

struct Domain<'a, 'b> {
    draft: &'a mut Draft<'b>,
    /// The shared plan whose rows ask.
    id: usize,
    /// Its columns that the subquery reads.
    outer: Slots,
}

impl Domain<'_, '_> {
    fn fresh(&mut self) -> Vec<Slot> {
        self.outer
            .iter()
            .map(|&slot| self.draft.slot_for(&self.draft.value(slot)))
            .collect()
    }

    /// The domain as a table, and its columns.
    fn table(&mut self) -> (Plan, Vec<Slot>) {
        let slots = self.fresh();
        let rows = Plan::Shared(
            self.id,
            slots.iter().copied().zip(self.outer.clone()).collect(),
        );
        (
            rows.aggregate(Grouping::Domain, self.keys(&slots), Vec::new()),
            slots,
        )
    }

    fn keys(&self, slots: &[Slot]) -> Vec<(Slot, Expression)> {
        slots
            .iter()
            .map(|&slot| (slot, self.draft.value(slot)))
            .collect()
    }

    fn same(&self, a: &[Slot], b: &[Slot]) -> Vec<Expression> {
        let same = |(&a, &b): (&Slot, &Slot)| {
            let sides = vec![self.draft.value(a), self.draft.value(b)];
            Expression::new(
                Op::Binary(Operator::IsNotDistinctFrom),
                sides,
                DataType::Boolean,
            )
        };
        a.iter().zip(b).map(same).collect()
    }

    /// The value, reading these columns in place of the outer ones.
    fn inside(&self, value: &Expression, inner: &[Slot]) -> Expression {
        let position = |slot| self.outer.iter().position(|&outer| outer == slot);
        value.substitute(&|slot| Some(self.draft.value(inner[position(slot)?])))
    }

    fn push_into(&mut self, plan: &mut Plan) -> Result<Vec<Slot>> {
        let inner;
        (*plan, inner) = self.push(std::mem::replace(plan, Plan::unit()))?;
        Ok(inner)
    }

    /// The plan's rows for every value of the domain, and the columns that hold that value.
    fn push(&mut self, mut plan: Plan) -> Result<(Plan, Vec<Slot>)> {
        let reads = |plan: &Plan, outer: &Slots| !plan.free().is_disjoint(outer);
        if !reads(&plan, &self.outer) {
            let (table, inner) = self.table();
            return Ok((Plan::join(vec![plan, table], Vec::new()), inner));
        }
        let inner = match &mut plan {
            Plan::Join { inputs, conditions } => {
                let mut copies = Vec::new();
                for input in inputs.iter_mut() {
                    if reads(input, &self.outer) {
                        copies.push(self.push_into(input)?);
                    }
                }
                let inner = copies.pop().unwrap_or_else(|| {
                    let (table, inner) = self.table();
                    inputs.push(table);
                    inner
                });
                conditions.extend(copies.iter().flat_map(|other| self.same(other, &inner)));
                inner
            }
            Plan::Lookup { kind, sides, .. } if *kind != Lookup::Full => {
                let inner = self.push_into(&mut sides[0])?;
                sides[1].rewrite(&|value| self.inside(value, &inner));
                inner
            }
            Plan::Extend(input, _) => self.push_into(input)?,
            Plan::Window(input, window) => {
                let inner = self.push_into(input)?;
                window
                    .partition
                    .extend(inner.iter().map(|&slot| self.draft.value(slot)));
                inner
            }
            Plan::Aggregate { input, groups, .. } => {
                let inner = self.push_into(input)?;
                groups.extend(self.keys(&inner));
                inner
            }
            Plan::Union(members, columns) => {
                let copies = members.iter_mut().map(|member| self.push_into(member));
                let copies: Vec<_> = copies.collect::<Result<_>>()?;
                for (_, values) in columns.iter_mut() {
                    values
                        .iter_mut()
                        .zip(&copies)
                        .for_each(|(v, inner)| *v = self.inside(v, inner));
                }
                let inner = self.fresh();
                let values = |at: usize| {
                    copies
                        .iter()
                        .map(|copy| self.draft.value(copy[at]))
                        .collect()
                };
                columns.extend(
                    inner
                        .iter()
                        .enumerate()
                        .map(|(at, &slot)| (slot, values(at))),
                );
                inner
            }
            _ => {
                let construct = "a FULL JOIN or a recursion that reads the query around it";
                return Err(Error::new(format!("{construct} is not supported")));
            }
        };
        plan.expressions_mut()
            .into_iter()
            .for_each(|value| *value = self.inside(value, &inner));
        Ok(self.with_empty_groups(plan, inner))
    }

    /// An aggregate without groups has its row for a value that matches nothing too.
    fn with_empty_groups(&mut self, mut plan: Plan, inner: Vec<Slot>) -> (Plan, Vec<Slot>) {
        let Plan::Aggregate {
            grouping: grouping @ Grouping::Total,
            calls,
            ..
        } = &mut plan
        else {
            return (plan, inner);
        };
        *grouping = Grouping::Groups;
        let mut counts = Vec::new();
        for (slot, _) in calls
            .iter_mut()
            .filter(|(_, call)| call.reducer == Reducer::Count)
        {
            let found = self.draft.slot_for(&self.draft.value(*slot));
            let sides = vec![self.draft.value(found), Expression::literal(0i64)];
            let count = Expression::new(Op::Coalesce, sides, DataType::Int64);
            counts.push((std::mem::replace(slot, found), count));
        }
        let (table, all) = self.table();
        (
            table
                .lookup(Lookup::Left, plan, self.same(&all, &inner))
                .extend(counts),
            all,
        )
    }
}
