//! Inner joins, outer joins, and the marks of `EXISTS` and `IN`.
//!
//! A row without a partner is there if the row is, and none of its partners. The options of a block
//! cover it, so a key in conflict on the right side makes up no such row. Whichever side is computed
//! first tells the other which keys can matter.

use arrow::datatypes::DataType;
use eitherway_solve::Node;
use eitherway_sql::Expression;
use eitherway_sql::plan::{Lookup, Plan, Slots, slots_of};

use super::cell::{Piece, column};
use super::pairs::{is_equality, is_over, oriented};
use super::rows::{Rows, Values};
use super::value::Value;
use super::{Executor, Hints};
use crate::Error;

impl<'a> Executor<'a> {
    /// Adds the keys that `known` rows have for the columns of a plan that are equated with them.
    fn hint(
        &mut self,
        hints: &mut Hints,
        known: &Rows,
        plan: &Plan,
        conditions: &[&Expression],
    ) -> Result<(), Error> {
        let outputs = plan.outputs();
        let is_column =
            |value: &Expression| value.as_input().is_some_and(|slot| outputs.contains(&slot));
        let is_known =
            |value: &Expression| is_over(value, known) && value.risk() == eitherway_sql::Risk::None;
        for (op, [column, key]) in conditions
            .iter()
            .filter_map(|condition| oriented(condition, is_column, is_known))
        {
            if is_equality(op) && !known.is_open(&slots_of([key])) {
                hints.extend(
                    column
                        .as_input()
                        .zip(Some(self.evaluate(key, known)?.plain)),
                );
            }
        }
        Ok(())
    }

    pub(super) fn join(
        &mut self,
        inputs: &'a [Plan],
        conditions: &[Expression],
        wanted: &Slots,
        hints: &Hints,
    ) -> Result<Rows, Error> {
        let mut open: Vec<&Expression> = conditions.iter().collect();
        let needed = |open: &[&Expression]| wanted | &slots_of(open.iter().copied());
        let mut inputs: Vec<&Plan> = inputs.iter().collect();
        // A leaf gains most from knowing its keys.
        inputs.sort_by_key(|input| matches!(input, Plan::Leaf { .. }));
        let mut parts: Vec<Rows> = Vec::new();
        for input in inputs {
            let mut hints = hints.clone();
            parts
                .iter()
                .try_for_each(|known| self.hint(&mut hints, known, input, &open))?;
            let rows = self.run(input, &needed(&open), &hints)?;
            let own: Vec<_> = open
                .extract_if(.., |condition| rows.has(&slots_of([*condition])))
                .collect();
            parts.push(self.filter(rows, &own)?.only(&needed(&open)));
        }
        parts.sort_by_key(|rows| std::cmp::Reverse(rows.len()));
        let Some(mut all) = parts.pop() else {
            return self.filter(Rows::new(vec![Node::ALWAYS]), &open);
        };
        while !parts.is_empty() {
            let link = |rows: &Rows| {
                let own = open
                    .iter()
                    .filter_map(|c| oriented(c, |a| is_over(a, &all), |b| is_over(b, rows)));
                (rows.len() <= 1, own.map(|(op, _)| is_equality(op)).max())
            };
            let best = (0..parts.len())
                .max_by_key(|&at| link(&parts[at]))
                .unwrap_or_default();
            let next = parts.remove(best);
            let has =
                |slot: &usize| all.columns.contains_key(slot) || next.columns.contains_key(slot);
            let own: Vec<_> = open
                .extract_if(.., |condition| slots_of([*condition]).iter().all(has))
                .collect();
            // The larger side keeps its order, which makes it cheap to copy.
            let pairing = self.pairing(
                if all.len() < next.len() {
                    [next, all]
                } else {
                    [all, next]
                },
                &own,
            )?;
            let pairs = self.all_pairs(&pairing)?;
            all = self
                .paired(&pairing.sides.map(|side| side.only(&needed(&open))), &pairs)?
                .without_impossible()?;
        }
        Ok(all)
    }

    pub(super) fn lookup(
        &mut self,
        kind: Lookup,
        plans: &'a [Plan; 2],
        conditions: &[Expression],
        wanted: &Slots,
        hints: &Hints,
    ) -> Result<Rows, Error> {
        let (conditions, reads) = (Vec::from_iter(conditions), wanted | &slots_of(conditions));
        let mut hints = [
            if kind == Lookup::Full {
                Hints::new()
            } else {
                hints.clone()
            },
            Hints::new(),
        ];
        let drops_rest = matches!(kind, Lookup::Mark { required: true, .. });
        let first = usize::from(drops_rest && !matches!(plans[1], Plan::Leaf { .. }));
        let early = self.run(&plans[first], &reads, &hints[first])?;
        if kind != Lookup::Full {
            self.hint(
                &mut hints[1 - first],
                &early,
                &plans[1 - first],
                &conditions,
            )?;
        }
        let late = self.run(&plans[1 - first], &reads, &hints[1 - first])?;
        let pairing = self.pairing(
            if first == 0 {
                [early, late]
            } else {
                [late, early]
            },
            &conditions,
        )?;
        let sides = pairing.sides.clone().map(|side| side.only(wanted));
        if let Lookup::Mark { slot, .. } = kind {
            let (matched, [mut rows, _]) = (self.matched(&pairing, 0, None)?, sides);
            rows.columns.insert(slot, self.marks(&matched)?);
            return Ok(rows);
        }
        let pairs = self.all_pairs(&pairing)?;
        let mut parts = vec![self.paired(&sides, &pairs)?.without_impossible()?];
        for side in 0..if kind == Lookup::Full { 2 } else { 1 } {
            let alone = self
                .matched(&pairing, side, Some(&pairs))?
                .into_iter()
                .map(|node| !node);
            parts.push(
                sides[side]
                    .clone()
                    .filter(alone.collect(), &mut self.circuit)?
                    .padded(&sides[1 - side]),
            );
        }
        Ok(Rows::concat(parts))
    }

    /// A column of truths.
    fn marks(&mut self, nodes: &[Node]) -> Result<Values, Error> {
        let mut distinct = vec![Node::ALWAYS, Node::NEVER];
        distinct.extend(
            nodes
                .iter()
                .filter(|node| ![Node::ALWAYS, Node::NEVER].contains(node)),
        );
        distinct.sort_unstable();
        distinct.dedup();
        let pieces = |node: Node| {
            [(node, true), (!node, false)].map(|(n, truth)| (n, Piece::Value(Value::truth(truth))))
        };
        let data: Vec<_> = distinct
            .iter()
            .map(|&node| self.datum(pieces(node).into(), Node::ALWAYS))
            .collect();
        let positions = nodes
            .iter()
            .map(|node| distinct.partition_point(|other| other < node) as u32);
        column(&data, &DataType::Boolean)?.take(&Vec::from_iter(positions))
    }
}
