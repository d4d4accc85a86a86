//! Aggregates over the frames of a window.
//!
//! A frame is a stretch of places. With `ROWS`, its edges depend on which rows are there: in
//! `x, y if a, z`, the row before `z` is `y` if `a`, and else `x`. So a frame has a core that every run
//! shares, and at each edge a few places that are in it under a condition.

use std::ops::Range;

use eitherway_kernel::Column;
use eitherway_solve::Node;
use eitherway_sql::plan::{By, Call, Edge, Frame};

use super::Executor;
use super::cell::Datum;
use super::order::{Entry, RowOrder, directions};
use super::reduce::Tally;
use super::rows::Rows;
use super::ties::Line;
use super::total::Total;
use super::value::Value;
use crate::Error;

/// An aggregate over a window, with what it needs of each row.
pub(super) struct Framed<'a> {
    call: &'a Call,
    frame: &'a Frame,
    data: Vec<Datum>,
    /// For each row, that it passes the filter.
    passes: Option<Vec<Node>>,
    /// For an edge by value, compares one row's key with another's edge.
    edges: [Option<RowOrder>; 2],
}

impl Framed<'_> {
    pub fn is_ordered(&self) -> bool {
        self.call.reducer.is_ordered()
    }
}

/// The first of `0..len` for which `is_past` holds, as it does for all later ones.
fn first(len: usize, is_past: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        if is_past(middle) {
            high = middle
        } else {
            low = middle + 1
        }
    }
    low
}

impl Executor<'_> {
    /// `edges` gives the two values of each edge by value, in turn.
    pub(super) fn framed<'c>(
        &mut self,
        rows: &Rows,
        call: &'c Call,
        (frame, edges): (&'c Frame, &mut impl Iterator<Item = Column>),
        order: &[By],
    ) -> Result<Framed<'c>, Error> {
        let passes = call
            .filter
            .as_ref()
            .map(|filter| self.truth(filter, rows))
            .transpose()?;
        // The argument must not fail on a row that the filter keeps from it.
        let mut asked = rows.clone();
        if let Some(passes) = &passes {
            let both = passes
                .iter()
                .zip(rows.conditions.iter())
                .map(|(&a, &b)| self.circuit.and(a, b));
            asked.conditions = Vec::from_iter(both).into();
        }
        let values = self.evaluate(&call.argument, &asked)?;
        let [start, end] = frame.each_ref().map(|edge| {
            match matches!(edge, Edge::Value(_)).then(|| edges.next().zip(edges.next())) {
                Some(Some((key, edge))) => {
                    RowOrder::new(&[key.concat()?], &[edge.concat()?], directions(order)).map(Some)
                }
                _ => Ok(None),
            }
        });
        Ok(Framed {
            call,
            frame,
            data: self.data(&values)?,
            passes,
            edges: [start?, end?],
        })
    }

    /// The aggregate for each place of `own`, over the places of `fed`. With `ROWS` they are the same.
    pub(super) fn over_frames(
        &mut self,
        framed: &Framed,
        classes: &[&[Entry]],
        [own, fed]: [&Line; 2],
    ) -> Result<Vec<Datum>, Error> {
        let len = fed.places.len();
        let mut sure = vec![0i64];
        fed.places.iter().for_each(|&(_, filled)| {
            sure.push(sure[sure.len() - 1] + i64::from(filled == Node::ALWAYS))
        });
        // The least and the greatest number of rows by which `other` can come after `place`.
        let offsets = |place: usize, other: usize| match other.cmp(&place) {
            std::cmp::Ordering::Less => [
                other as i64 - place as i64,
                sure[other + 1] - sure[place] - 1,
            ],
            std::cmp::Ordering::Equal => [0, 0],
            std::cmp::Ordering::Greater => {
                [sure[other] - sure[place + 1] + 1, (other - place) as i64]
            }
        };
        let start_of = |class: usize| fed.classes.get(class).map_or(len, |places| places.start);
        let (mut data, mut running) = (Vec::new(), (0..0, Tally::new(framed.call, Value::Null)));
        for (class, place) in own
            .classes
            .iter()
            .enumerate()
            .flat_map(|(class, places)| places.clone().map(move |p| (class, p)))
        {
            self.call.control.reserve(64)?;
            // Where each edge lies at the earliest and at the latest.
            let [start, end] =
                [0, 1].map(|side| match (&framed.frame[side], &framed.edges[side]) {
                    (&Edge::Rows(rows), _) => [1, 0].map(|end| {
                        first(len, |other| {
                            offsets(place, other)[end] >= rows + side as i64
                        })
                    }),
                    (_, Some(order)) => {
                        let past = |other: usize| {
                            order.compare(classes[other][0].row, classes[class][0].row) as i8
                                >= side as i8
                        };
                        [start_of(first(classes.len(), past)); 2]
                    }
                    (Edge::Open, _) => [side * len; 2],
                    _ => [start_of(class + side); 2],
                });
            let (widest, core) = (start[0]..end[1].max(start[0]), start[1]..end[0]);
            let filled = own.places[place].1;
            if core.is_empty() || widest.start < core.start {
                let mut tally = Tally::new(framed.call, Value::Null);
                self.feed_places(&mut tally, framed, fed, widest, Some((place, &core)))?;
                data.push(self.result(&mut tally, filled)?);
                continue;
            }
            if running.0.start != core.start || running.0.end > core.end {
                running = (core.start..core.start, Tally::new(framed.call, Value::Null));
            }
            self.feed_places(&mut running.1, framed, fed, running.0.end..core.end, None)?;
            running.0 = core.clone();
            let mut longer = (core.end < widest.end).then(|| running.1.clone());
            if let Some(tally) = &mut longer {
                self.feed_places(
                    tally,
                    framed,
                    fed,
                    core.end..widest.end,
                    Some((place, &core)),
                )?;
            }
            data.push(self.result(longer.as_mut().unwrap_or(&mut running.1), filled)?);
        }
        Ok(data)
    }

    /// Feeds some places. With a row's own place and its core, those outside get their condition.
    fn feed_places(
        &mut self,
        tally: &mut Tally,
        framed: &Framed,
        line: &Line,
        places: Range<usize>,
        around: Option<(usize, &Range<usize>)>,
    ) -> Result<(), Error> {
        for other in places {
            let inside = match around {
                Some((place, core)) if !core.contains(&other) && other != place => {
                    self.is_inside(framed.frame, line, place, other)?
                }
                _ => Node::ALWAYS,
            };
            for &Entry { row, node } in line.place(other) {
                let passes = framed
                    .passes
                    .as_ref()
                    .map_or(Node::ALWAYS, |passes| passes[row as usize]);
                let node = self.circuit.and(node, passes);
                let node = self.circuit.and(node, inside);
                self.feed(tally, node, &framed.data[row as usize])?;
            }
        }
        Ok(())
    }

    /// That `other` is within the frame of `place`, if both are filled.
    fn is_inside(
        &mut self,
        frame: &Frame,
        line: &Line,
        place: usize,
        other: usize,
    ) -> Result<Node, Error> {
        let (mut distance, mut inside) = (Total::count(1), Node::ALWAYS);
        line.places[place.min(other) + 1..place.max(other)]
            .iter()
            .for_each(|&(_, filled)| distance.tick(filled));
        for (side, edge) in (0..).zip(frame) {
            if let Edge::Rows(rows) = *edge {
                // That `other` comes `rows + side` or more after `place`.
                let past = match other > place {
                    true => self.reaches(&mut distance, (rows + side).max(0) as usize)?,
                    false => !self.reaches(&mut distance, (1 - rows - side).max(0) as usize)?,
                };
                inside = self
                    .circuit
                    .and(inside, if side == 0 { past } else { !past });
            }
        }
        Ok(inside)
    }
}
