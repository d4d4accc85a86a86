//! `why` for a tree: the choices that give an answer, those that lose it, and those that reach each end
//! of its ranges. A row can be lost because another is there, so a choice is a row to keep in all three.

use eitherway_solve::{FactId, Node};
use eitherway_sources::cell_text;
use eitherway_sql::{BoundQuery, Selected};

use super::Executor;
use super::answers::Candidates;
use super::value::Value;
use crate::Error;
use crate::findings::{Heading, Reach, Reason, Status, Tied, Way};
use crate::wanted::Wanted;

/// The most rows of one tie that are described.
const MOST_TIED: usize = 5;

impl Executor<'_> {
    /// The reason for each of the wanted answers.
    pub(crate) fn reasons(
        &mut self,
        query: &BoundQuery,
        wanted: &Wanted,
    ) -> Result<Vec<Reason>, Error> {
        let all = self.candidates(false)?;
        self.call.progress("explaining");
        let mut reasons = Vec::new();
        for (position, answer) in wanted
            .locate(&all.columns, all.nodes.len())?
            .into_iter()
            .enumerate()
        {
            let node = answer.map_or(Node::NEVER, |answer| all.nodes[answer]);
            let mut reason = Reason::new(
                wanted.spelled(position),
                Status::NoAnswer,
                query.tables.iter().map(Heading::of).collect(),
            );
            if let (Some(answer), Some(holds)) = (answer, self.run_of(node)?) {
                let lost = self.run_of(!node)?;
                reason.status = if lost.is_some() {
                    Status::Uncertain
                } else {
                    Status::Certain
                };
                reason.holds = Some(self.way(&holds)?);
                let lost = lost.unwrap_or_default();
                Way {
                    blocks: reason.blocks,
                    ties: reason.ties,
                } = self.way(&lost)?;
                reason.choices = lost
                    .iter()
                    .filter_map(|fact| self.leaves.origins().get(fact.0 as usize))
                    .copied()
                    .collect();
                reason.ends = self.ends(query, &all, answer as u32)?;
            }
            reasons.push(reason);
        }
        Ok(reasons)
    }

    /// A few choices that make the node hold, if any do.
    fn run_of(&mut self, node: Node) -> Result<Option<Vec<FactId>>, Error> {
        let mut run = self
            .circuit
            .find(node)?
            .map(|run| self.circuit.needed(node, run));
        run.iter_mut().for_each(|run| run.sort_unstable());
        Ok(run)
    }

    fn way(&mut self, run: &[FactId]) -> Result<Way, Error> {
        let (conflicts, ties) = run.split_at(
            run.partition_point(|fact| (fact.0 as usize) < self.leaves.blocks().fact_count()),
        );
        let mut ties: Vec<usize> = ties
            .iter()
            .map(|&fact| self.tie_of(self.circuit.blocks().block_of(fact)))
            .collect();
        ties.dedup();
        let tied = |tie: usize| {
            let tie = &self.ties[tie];
            let rows = tie
                .tied
                .iter()
                .take(MOST_TIED)
                .map(|&row| self.describe(&tie.rows, row as usize));
            Tied {
                construct: tie.construct.to_string(),
                count: tie.tied.len(),
                rows: rows.collect(),
            }
        };
        let ties = ties.into_iter().map(tied).collect();
        Ok(Way {
            blocks: self.leaves.conflicts(conflicts, self.call)?,
            ties,
        })
    }

    fn ends(
        &mut self,
        query: &BoundQuery,
        all: &Candidates,
        answer: u32,
    ) -> Result<Vec<Reach>, Error> {
        let mut ends = Vec::new();
        for output in &query.outputs {
            let Selected::Aggregate(measure) = output.value else {
                continue;
            };
            let pieces = self.pieces_of(all, measure, &[answer])?.remove(0);
            for (high, suffix) in [(false, "low"), (true, "high")] {
                let Some(end) = self.end(&pieces, high)? else {
                    continue;
                };
                let reached = end.reached(&mut self.circuit).filter(|_| end.exact);
                let run = reached.map(|node| self.run_of(node)).transpose()?.flatten();
                let value =
                    Value::array([&end.value], self.tree.measures[measure].value.data_type())?;
                ends.push(Reach {
                    column: format!("{}_{suffix}", output.name),
                    value: cell_text(&value, 0),
                    way: run.map(|run| self.way(&run)).transpose()?,
                });
            }
        }
        Ok(ends)
    }
}
