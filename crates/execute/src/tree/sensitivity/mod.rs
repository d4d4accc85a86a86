//! Which conflicts and ties can change a result.
//!
//! A choice *matters* if two runs that differ only there give different results. For
//! `SELECT sum(amount) FROM orders WHERE paid`:
//!
//! ```text
//! id  amount  paid  note
//! 1   20      yes   a      if a
//! 1   20      yes   b      if a'    harmless: the sum has 20 under both
//! 2   30      yes   c      if b
//! 2   35      yes   c      if b'    moves the sum by 5
//! ```
//!
//! `subjects` lists the result rows that are in doubt. Each is then asked about the blocks below it:
//! `presence` whether they can add or remove it, and `measure` whether they can move one of its
//! values. A tie may have several blocks. If it changes a row, one of those does so alone, since one
//! order turns into another block by block. `findings` puts names to what was found.

mod findings;
mod measure;
mod presence;
mod subjects;
mod terms;

use std::collections::{BTreeMap, HashSet};

use eitherway_kernel::Origin;
use eitherway_solve::{BlockId, Node, SumId};
use eitherway_sql::{BoundQuery, Selected};

use super::Executor;
use super::cell::{Piece, Pieces};
use crate::Error;
use crate::findings::{Effect, MOST_MOVES, Tie};
use measure::Step;

/// The budget has the steps of this many searches, and of one more for every few blocks and rows.
const SEARCHES: u64 = 2048;
const FEW: u64 = 32;

/// What matters to one query, in no order.
pub(crate) struct Sensitivity {
    pub conflicts: Vec<(Origin, Effect)>,
    pub ties: Vec<Tie>,
    /// Whether some choice may change more rows than were counted for it.
    pub incomplete: bool,
}

/// What one run of a query may do in several ways.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Choice {
    Conflict(BlockId),
    /// By its position in [`Executor::ties`].
    Tie(usize),
}

/// What one choice was shown to do to one result row. If that is nothing, it is undecided.
#[derive(Default)]
struct Change {
    presence: bool,
    /// By the measure's number.
    steps: BTreeMap<usize, Step>,
}

type Changes = BTreeMap<Choice, Change>;

/// What one choice does to the whole result. If it changes no row, it is undecided.
#[derive(Default)]
struct Impact {
    rows: usize,
    /// Those of them that it adds or removes.
    presences: usize,
    /// For each measure, the sum of its steps in all rows.
    sizes: BTreeMap<usize, f64>,
    /// The largest changes, each with its position among the subjects.
    examples: Vec<(usize, Change)>,
}

/// The search through one result.
struct Probe<'e, 'a> {
    run: &'e mut Executor<'a>,
    /// The count of the circuit's steps at which the budget ends.
    limit: u64,
    /// What the rows rest on that were not reached within the budget.
    unasked: (Vec<Node>, HashSet<SumId>),
}

impl Executor<'_> {
    /// Runs the tree, and finds what its result depends on. Effects are marked as those of `number`.
    pub(crate) fn sensitivity(
        &mut self,
        query: &BoundQuery,
        number: usize,
    ) -> Result<Sensitivity, Error> {
        let all = self.candidates(false)?;
        self.call.progress("tracing");
        // Those that only sort the result come after those that are selected.
        let is_selected = |at: &usize| {
            query
                .outputs
                .iter()
                .any(|o| o.value == Selected::Aggregate(*at))
        };
        let measures = (0..all.measures.len()).take_while(is_selected).count();
        let subjects = self.subjects(query, &all, measures)?;
        let (search, size) = (
            self.call.options.effort.search,
            self.circuit.blocks().len() + subjects.len(),
        );
        let mut probe = Probe {
            limit: self.circuit.steps() + search * SEARCHES + search * size as u64 / FEW,
            run: self,
            unasked: Default::default(),
        };
        let sole = probe.sole_choices(&Vec::from_iter(subjects.iter().map(|subject| subject.node)));
        let (mut impacts, mut incomplete) = (BTreeMap::<Choice, Impact>::new(), false);
        for (at, subject) in subjects.iter().enumerate() {
            probe.run.call.control.reserve(256)?;
            let mut changes = Changes::new();
            probe.presence(subject.node, sole[at], &mut changes);
            for measure in (0..measures).filter(|_| !subject.rows.is_empty()) {
                let pieces = probe.run.pieces_in(subject, measure);
                probe.measure(pieces, measure, &mut changes)?;
            }
            for (choice, change) in changes {
                let impact = impacts.entry(choice).or_default();
                match subject.is_distinct && change.is_proven() {
                    true => impact.add(at, change),
                    false => incomplete = true,
                }
            }
        }
        for block in probe.run.circuit.blocks_of(&probe.unasked.0) {
            impacts.entry(probe.choice(block)).or_default();
            incomplete = true;
        }
        // A search that was stopped has left its questions undecided.
        self.call.control.check()?;
        let (conflicts, ties) = self.findings((query, number), &all, &subjects, impacts)?;
        Ok(Sensitivity {
            conflicts,
            ties,
            incomplete,
        })
    }
}

impl Probe<'_, '_> {
    fn choice(&self, block: BlockId) -> Choice {
        let (ties, number) = (&self.run.ties, block.0 as usize);
        match ties.first() {
            Some(first) if number >= first.blocks.start => {
                Choice::Tie(ties.partition_point(|tie| tie.blocks.end <= number))
            }
            _ => Choice::Conflict(block),
        }
    }

    fn is_spent(&self) -> bool {
        self.run.circuit.steps() > self.limit || self.run.call.control.check().is_err()
    }

    /// Leaves undecided all that these pieces rest on. Many rows may share one long sum.
    fn leave(&mut self, pieces: &Pieces) {
        let (nodes, sums) = &mut self.unasked;
        for (guard, piece) in pieces {
            nodes.push(*guard);
            let Piece::Formula(formula) = piece else {
                nodes.extend(self.run.nodes_of(piece));
                continue;
            };
            let parts = formula
                .fraction
                .top
                .parts
                .iter()
                .chain(&formula.fraction.bottom.parts);
            for (sum, _) in parts.filter(|(sum, _)| sums.insert(*sum)) {
                nodes.extend(self.run.circuit.terms(*sum).iter().map(|term| term.node));
            }
        }
    }
}

impl Change {
    fn is_proven(&self) -> bool {
        self.presence || !self.steps.is_empty()
    }
}

impl Impact {
    fn add(&mut self, subject: usize, change: Change) {
        self.rows += 1;
        self.presences += usize::from(change.presence);
        for (&measure, step) in &change.steps {
            *self.sizes.entry(measure).or_default() += step.size();
        }
        let size = |change: &Change| change.steps.values().map(Step::size).sum::<f64>();
        let place = self
            .examples
            .partition_point(|(_, other)| size(other) >= size(&change));
        self.examples.insert(place, (subject, change));
        self.examples.truncate(MOST_MOVES);
    }
}
