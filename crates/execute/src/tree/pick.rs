//! The first rows of each partition: `LIMIT`, `DISTINCT ON`, and a filter on a row's number.
//!
//! A row is in if fewer than `n` rows are before it. That is a count, and for all but the few rows near
//! the cut its bounds settle it. Among sure peers the choice is a block of its own, so the usual
//! `ROW_NUMBER() = 1` costs what a key costs.

use arrow::datatypes::DataType;
use eitherway_solve::Node;
use eitherway_sql::plan::{By, Cut, Window, Windowed};

use super::Executor;
use super::cell::Datum;
use super::order::{Entry, Lineup};
use super::rows::Rows;
use super::ties::Peers;
use super::total::Total;
use super::window::Output;
use crate::{Error, ErrorKind};

/// The most rows of a partition that are compared pair by pair.
const MOST_PAIRED: usize = 3000;

impl Executor<'_> {
    /// That a row with this number, from 1, is kept.
    fn is_kept(&mut self, number: &mut Total, cut: Cut) -> Result<Node, Error> {
        let (late, started) = (
            self.reaches(number, cut.end.saturating_add(1))?,
            self.reaches(number, cut.skip + 1)?,
        );
        Ok(self.circuit.and(started, !late))
    }

    fn keep(
        &mut self,
        entries: &[Entry],
        number: &mut Total,
        (window, cut): (&Window, Cut),
        out: &mut Output,
    ) -> Result<(), Error> {
        let kept = self.is_kept(number, cut)?;
        for &Entry { row, node } in entries {
            let node = self.circuit.and(node, kept);
            if node != Node::NEVER {
                out.entries.push(Entry { row, node });
                if !window.functions.is_empty() {
                    out.data[0].push(self.total(number, node)?);
                }
            }
        }
        Ok(())
    }

    pub(super) fn pick(
        &mut self,
        classes: &[&[Entry]],
        (window, cut): (&Window, Cut),
        peers: &Peers,
        out: &mut Output,
    ) -> Result<(), Error> {
        let (mut number, numbered) = (Total::count(1), !window.functions.is_empty());
        for class in classes {
            let (least, most) = (number.least() - 1, number.least() - 1 + number.doubts);
            if least >= cut.end {
                break;
            }
            let all_in = least >= cut.skip && most + class.len() <= cut.end;
            if cut.with_ties || class.len() == 1 || all_in && !numbered {
                self.keep(class, &mut number, (window, cut), out)?;
            } else if most + class.len() > cut.skip {
                let (members, wanted) = (self.members(class), cut.end - least);
                let all_sure =
                    least == most && members.iter().all(|(_, there)| *there == Node::ALWAYS);
                if all_sure
                    && !numbered
                    && least >= cut.skip
                    && wanted < members.len()
                    && !Self::need_no_tie(&members, peers)
                {
                    let among = self.tie(class, peers, |circuit| {
                        circuit.sample(members.len(), wanted)
                    })?;
                    for ((entries, _), among) in members.iter().zip(among) {
                        let own = entries.iter().map(|&Entry { row, node }| Entry {
                            row,
                            node: self.circuit.and(node, among),
                        });
                        out.entries.extend(own);
                    }
                    break;
                }
                let needs_order = numbered || least < cut.skip || most + members.len() > cut.end;
                let (places, mut own) = (
                    if needs_order {
                        self.places(members, wanted, peers)?
                    } else {
                        members
                    },
                    number.clone(),
                );
                for (entries, filled) in places {
                    self.keep(&entries, &mut own, (window, cut), out)?;
                    own.tick(filled);
                }
            }
            class.iter().for_each(|entry| number.tick(entry.node));
        }
        Ok(())
    }

    /// Numbers or cuts a partition whose keys are sums with many values. Each pair of rows that their
    /// bounds do not part gets a condition for which comes first.
    pub(super) fn pairwise(
        &mut self,
        (all, lineup): (&Rows, &Lineup),
        rows: &[u32],
        window: &Window,
        peers: &Peers,
        out: &mut Output,
    ) -> Result<(), Error> {
        let too_hard = |own: &Self, row: u32| {
            let message = format!(
                "the conflicts are too entangled to order the rows for {}",
                window.construct
            );
            own.in_row(ErrorKind::Budget, &message, all, row as usize)
        };
        if rows.len() > MOST_PAIRED {
            return Err(too_hard(self, rows[0]));
        }
        let keys: Vec<Vec<Datum>> = lineup
            .keys
            .iter()
            .map(|key| self.data(&key.take(rows)?))
            .collect::<Result<_, _>>()?;
        let entry = |at: usize| Entry {
            row: rows[at],
            node: all.conditions[rows[at] as usize],
        };
        let (mut ranks, mut level) = (vec![Total::count(1); rows.len()], Vec::new());
        let mut numbers = ranks.clone();
        for (a, b) in (0..rows.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            self.call.control.reserve(64)?;
            let (mut same, mut firsts) = (
                self.circuit.and(entry(a).node, entry(b).node),
                [Node::NEVER; 2],
            );
            if same == Node::NEVER {
                continue;
            }
            same = Node::ALWAYS;
            for (key, by) in keys.iter().zip(&window.order) {
                if same != Node::NEVER {
                    let own = self
                        .firsts([&key[a], &key[b]], by)?
                        .ok_or_else(|| too_hard(self, rows[a]))?;
                    for (first, own) in firsts.iter_mut().zip(own) {
                        let here = self.circuit.and(same, own);
                        *first = self.circuit.or(*first, here);
                    }
                    same = self.circuit.all([same, !own[0], !own[1]]);
                }
            }
            for (own, other, first) in [(b, a, firsts[0]), (a, b, firsts[1])] {
                let first = self.circuit.and(first, entry(other).node);
                ranks[own].tick(first);
                numbers[own].tick(if same == Node::NEVER || !window.places_rows() {
                    first
                } else {
                    Node::NEVER
                });
            }
            level.extend((same != Node::NEVER).then_some((a, b, same, firsts)));
        }
        if window.places_rows() && !level.is_empty() {
            let mut tied: Vec<usize> = level.iter().flat_map(|&(a, b, ..)| [a, b]).collect();
            tied.sort_unstable();
            tied.dedup();
            let class: Vec<Entry> = tied.iter().map(|&at| entry(at)).collect();
            let at = self.tie(&class, peers, |circuit| {
                circuit.shuffle(class.len(), class.len())
            })?;
            for (a, b, same, firsts) in level {
                let [own, other] =
                    [a, b].map(|row| &at[tied.partition_point(|&other| other < row)]);
                let (mut ahead, mut passed) = (Vec::new(), Node::NEVER);
                for (&own, &other) in own.iter().zip(other) {
                    ahead.push(self.circuit.and(passed, other));
                    passed = self.circuit.or(passed, own);
                }
                let ahead = self.circuit.any(ahead);
                // One term for each other row, so that the bounds of the count stay tight.
                for (own, other, first, ahead) in
                    [(b, a, firsts[0], ahead), (a, b, firsts[1], !ahead)]
                {
                    let by_tie = self.circuit.and(same, ahead);
                    let before = self.circuit.or(first, by_tie);
                    numbers[own].tick(self.circuit.and(before, entry(other).node));
                }
            }
        }
        for (at, (mut rank, mut number)) in ranks.into_iter().zip(numbers).enumerate() {
            match window.cut {
                Some(cut) => self.keep(&[entry(at)], &mut number, (window, cut), out)?,
                None => {
                    out.entries.push(entry(at));
                    for ((_, function), data) in window.functions.iter().zip(&mut out.data) {
                        data.push(self.total(
                            if *function == Windowed::Rank {
                                &mut rank
                            } else {
                                &mut number
                            },
                            entry(at).node,
                        )?);
                    }
                }
            }
        }
        Ok(())
    }

    /// That the first comes strictly before the second, and the reverse. `None` if that is too hard.
    fn firsts(&mut self, data: [&Datum; 2], by: &By) -> Result<Option<[Node; 2]>, Error> {
        let (data_type, mut ways): (&DataType, _) =
            (by.value.data_type(), [Vec::new(), Vec::new()]);
        let Some(combinations) = self.combinations(&data.map(Datum::pieces), usize::MAX) else {
            return Ok(None);
        };
        for (guard, pieces) in combinations {
            let (mut own, reversed) = match [pieces[0].is_null(), pieces[1].is_null()] {
                [false, false] => match self.compare([&pieces[0], &pieces[1]], data_type)? {
                    Some(own) => (own, by.descending),
                    None => return Ok(None),
                },
                [a, b] => ([a && !b, b && !a].map(Node::constant), !by.nulls_first),
            };
            if reversed {
                own.reverse();
            }
            ways.iter_mut()
                .zip(own)
                .for_each(|(ways, own)| ways.push(self.circuit.and(guard, own)));
        }
        Ok(Some(ways.map(|ways| self.circuit.any(ways))))
    }
}
