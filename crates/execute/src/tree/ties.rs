//! Breaks ties: a class of peers becomes places, in each of which a run has one row at most.
//!
//! The peers `x` and `y` become the place `x if t, y if t'` and the place `y if t, x if t'`, where `t | t'`
//! is a new block. After that the order is strict, and no operator need know of ties. No block is made
//! for rows that exclude each other, or that are the same in all that is wanted of them.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use arrow::array::ArrayRef;
use eitherway_kernel::Column;
use eitherway_solve::{BlockId, Circuit, Node, SolveError};
use eitherway_sql::plan::Construct;

use super::Executor;
use super::order::{Entry, RowOrder};
use super::rows::{Rows, Values};
use crate::words::counted;
use crate::{Error, ErrorKind};

/// A choice that SQL has left open.
pub(crate) struct Tie {
    /// The numbers of its blocks.
    pub blocks: Range<usize>,
    pub construct: Rc<Construct>,
    /// The rows among which it arose, and those that are tied.
    pub rows: Rc<Rows>,
    pub tied: Vec<u32>,
}

/// The rows of one operator, and what tells them apart.
pub(super) struct Peers {
    rows: Rc<Rows>,
    construct: Rc<Construct>,
    telling: Vec<Values>,
    likeness: OnceCell<Option<RowOrder>>,
}

impl Peers {
    pub fn new(rows: &Rows, telling: Vec<Values>, construct: &Construct) -> Self {
        Self {
            rows: rows.clone().into(),
            construct: construct.clone().into(),
            telling,
            likeness: OnceCell::new(),
        }
    }

    /// Whether it can make no difference which of these rows comes first.
    pub fn are_alike(&self, mut rows: impl Iterator<Item = u32>) -> bool {
        let likeness = self.likeness.get_or_init(|| {
            let columns = self.telling.iter().flat_map(Values::identity);
            let arrays: Vec<ArrayRef> = columns
                .map(|column| Column::concat(&column).ok())
                .collect::<Option<_>>()?;
            RowOrder::new(&arrays, &arrays, std::iter::repeat(Default::default())).ok()
        });
        let first = rows.next().unwrap_or_default();
        likeness
            .as_ref()
            .is_some_and(|order| rows.all(|row| order.compare(first, row).is_eq()))
    }
}

/// Entries of which a run has one at most, and that it has one.
pub(super) type Place = (Vec<Entry>, Node);

/// The rows of a partition, in places.
#[derive(Default)]
pub(super) struct Line {
    pub entries: Vec<Entry>,
    /// Where each place lies in `entries`, and that it is filled.
    pub places: Vec<(Range<usize>, Node)>,
    /// Where each class lies in `places`.
    pub classes: Vec<Range<usize>>,
}

impl Line {
    fn push(&mut self, entries: &[Entry], filled: Node) {
        self.places.push((
            self.entries.len()..self.entries.len() + entries.len(),
            filled,
        ));
        self.entries.extend_from_slice(entries);
    }

    pub fn place(&self, place: usize) -> &[Entry] {
        &self.entries[self.places[place].0.clone()]
    }
}

impl Executor<'_> {
    /// With `peers` the ties are broken, at least until `end` rows are sure. Without, a class is one place.
    pub(super) fn line(
        &mut self,
        classes: &[&[Entry]],
        peers: Option<&Peers>,
        end: Option<usize>,
    ) -> Result<Line, Error> {
        let (mut line, mut wanted) = (Line::default(), end.unwrap_or(usize::MAX));
        for class in classes {
            let first = line.places.len();
            match (peers, class) {
                _ if wanted == 0 => {}
                (_, [only]) => line.push(class, only.node),
                (None, _) => line.push(
                    class,
                    self.circuit.any(class.iter().map(|entry| entry.node)),
                ),
                (Some(peers), _) => {
                    let members = self.members(class);
                    self.places(members, wanted, peers)?
                        .iter()
                        .for_each(|(own, filled)| line.push(own, *filled));
                }
            }
            wanted = wanted.saturating_sub(
                class
                    .iter()
                    .filter(|entry| entry.node == Node::ALWAYS)
                    .count(),
            );
            line.classes.push(first..line.places.len());
        }
        Ok(line)
    }

    /// The peers of a class, with some that exclude each other as one.
    pub(super) fn members(&mut self, class: &[Entry]) -> Vec<Place> {
        let (mut class, mut members) = (class.to_vec(), Vec::<Place>::new());
        class.sort_by_key(|entry| self.circuit.anchor(entry.node));
        for entry in class {
            let mut recent = members.iter_mut().rev().take(4);
            match recent.find(|(_, there)| self.circuit.and(*there, entry.node) == Node::NEVER) {
                Some((entries, there)) => {
                    entries.push(entry);
                    *there = self.circuit.or(*there, entry.node);
                }
                None => members.push((vec![entry], entry.node)),
            }
        }
        members
    }

    /// Whether the order of these members makes no difference.
    pub(super) fn need_no_tie(members: &[Place], peers: &Peers) -> bool {
        members.len() < 2
            || peers.are_alike(
                members
                    .iter()
                    .flat_map(|(entries, _)| entries)
                    .map(|entry| entry.row),
            )
    }

    /// The members in a random order, as far as it takes to fill `wanted` places in every run.
    pub(super) fn places(
        &mut self,
        members: Vec<Place>,
        wanted: usize,
        peers: &Peers,
    ) -> Result<Vec<Place>, Error> {
        if Self::need_no_tie(&members, peers) {
            return Ok(members);
        }
        let doubtful = members
            .iter()
            .filter(|(_, there)| *there != Node::ALWAYS)
            .count();
        let count = members.len().min(wanted.saturating_add(doubtful));
        let class: Vec<Entry> = members
            .iter()
            .flat_map(|(entries, _)| entries)
            .copied()
            .collect();
        let at = self.tie(&class, peers, |circuit| {
            circuit.shuffle(members.len(), count)
        })?;
        let place = |place: usize| {
            let (mut entries, mut gaps) = (Vec::new(), Vec::new());
            for ((own, there), at) in members.iter().zip(&at) {
                entries.extend(own.iter().map(|&Entry { row, node }| Entry {
                    row,
                    node: self.circuit.and(node, at[place]),
                }));
                gaps.push(self.circuit.and(!*there, at[place]));
            }
            (entries, !self.circuit.any(gaps))
        };
        Ok((0..count).map(place).collect())
    }

    /// The position among the ties of the one that has this block.
    pub(crate) fn tie_of(&self, block: BlockId) -> usize {
        self.ties
            .partition_point(|tie| tie.blocks.end <= block.0 as usize)
    }

    /// Records the blocks that `choose` adds as a tie among these entries.
    pub(super) fn tie<T>(
        &mut self,
        class: &[Entry],
        peers: &Peers,
        choose: impl FnOnce(&mut Circuit) -> Result<T, SolveError>,
    ) -> Result<T, Error> {
        let first = self.circuit.blocks().len();
        let chosen = choose(&mut self.circuit).map_err(|error| match error {
            SolveError::Budget => {
                let message = format!(
                    "{} has too many ways to order {} that tie\n  Add a key to its ORDER BY that tells them apart.",
                    peers.construct,
                    counted(class.len(), "row")
                );
                self.in_row(ErrorKind::Budget, &message, &peers.rows, class[0].row as usize)
            }
            other => other.into(),
        })?;
        self.ties.push(Tie {
            blocks: first..self.circuit.blocks().len(),
            construct: peers.construct.clone(),
            rows: peers.rows.clone(),
            tied: class.iter().map(|entry| entry.row).collect(),
        });
        Ok(chosen)
    }
}
