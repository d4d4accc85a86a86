//! Plans that are used more than once: shared ones, and the step of `WITH RECURSIVE`.
//!
//! The step runs on the rows that it gave last time, conditions and all, until no run has a new one.

use eitherway_kernel::{Ids, number};
use eitherway_solve::Node;
use eitherway_sql::Expression;
use eitherway_sql::plan::{Grouping, Plan, Slot};

use super::rows::{Rows, any_by_id};
use super::{Executor, Hints};
use crate::words::grouped;
use crate::{Error, ErrorKind};

/// The most steps of one recursion.
const MOST_STEPS: u64 = 100_000;

#[derive(Default)]
pub(super) struct State {
    /// The latest rows of each recursion that is under way.
    previous: Vec<Rows>,
    /// How often those have been read.
    reads: usize,
    /// The shared plans that were computed from them, and so are good for one step.
    stale: Vec<usize>,
}

impl<'a> Executor<'a> {
    pub(super) fn shared(&mut self, id: usize) -> Result<Rows, Error> {
        if !self.shared.contains_key(&id) {
            let ((plan, wanted), reads) = (&self.tree.shared[id], self.recursion.reads);
            let rows = self.run(plan, wanted, &Hints::new())?;
            self.shared.insert(id, rows);
            self.recursion
                .stale
                .extend((self.recursion.reads > reads).then_some(id));
        }
        self.recursion.reads += usize::from(self.recursion.stale.contains(&id));
        Ok(self.shared[&id].clone())
    }

    pub(super) fn previous(&mut self, columns: &[(Slot, Slot)]) -> Rows {
        self.recursion.reads += 1;
        let own = self
            .recursion
            .previous
            .iter()
            .rfind(|rows| rows.columns.contains_key(&columns[0].1));
        own.expect("only a step reads its recursion")
            .renamed(columns)
    }

    pub(super) fn recursive(
        &mut self,
        sides: &'a [Plan; 2],
        columns: &[(Slot, Vec<Expression>)],
        distinct: bool,
    ) -> Result<Rows, Error> {
        let (mut rows, mut parts) = (
            self.member(&sides[0], (columns, 0), &Hints::new())?,
            Vec::new(),
        );
        let (stale, reads) = (self.recursion.stale.len(), self.recursion.reads);
        for _ in 0..MOST_STEPS {
            if distinct {
                rows = self.unseen(rows, &mut parts, columns)?;
            }
            let possible = self.circuit.possible(&rows.conditions).into_iter();
            rows = rows.filter(
                possible
                    .map(|known| Node::constant(known != Some(false)))
                    .collect(),
                &mut self.circuit,
            )?;
            self.call.control.reserve(64 * rows.len() as u64)?;
            parts.push(rows.clone());
            if rows.len() == 0 {
                if self.recursion.previous.is_empty() {
                    self.recursion.reads = reads;
                }
                return Ok(Rows::concat(parts));
            }
            self.recursion.previous.push(rows);
            rows = self.member(&sides[1], (columns, 1), &Hints::new())?;
            self.recursion.previous.pop();
            self.recursion
                .stale
                .drain(stale..)
                .for_each(|id| drop(self.shared.remove(&id)));
        }
        let message = format!(
            "the recursion has not ended after {} steps\n  A conflict may close a cycle. Use UNION, or bound its depth.",
            grouped(MOST_STEPS)
        );
        Err(self.in_row(ErrorKind::Budget, &message, &rows, 0))
    }

    /// Each of these rows once, in the runs that have not had it yet.
    fn unseen(
        &mut self,
        rows: Rows,
        parts: &mut Vec<Rows>,
        columns: &[(Slot, Vec<Expression>)],
    ) -> Result<Rows, Error> {
        let key = |(slot, values): &(Slot, Vec<Expression>)| {
            (
                *slot,
                Expression::input(*slot, values[0].data_type().clone()),
            )
        };
        let rows = self.aggregate(
            rows,
            Grouping::Groups,
            &Vec::from_iter(columns.iter().map(key)),
            &[],
        )?;
        if parts.is_empty() {
            return Ok(rows);
        }
        *parts = vec![Rows::concat(std::mem::take(parts))];
        let [old, new] = [&parts[0], &rows]
            .map(|rows| Vec::from_iter(rows.columns.values().map(|v| v.plain.clone())));
        let ids: Vec<Ids> = number(&[&old, &new])?;
        let seen = any_by_id(&ids[0], &parts[0].conditions, &mut self.circuit);
        rows.filter(
            ids[1].iter().map(|&id| !seen[id as usize]).collect(),
            &mut self.circuit,
        )
    }
}
