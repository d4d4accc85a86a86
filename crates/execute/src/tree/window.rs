//! Window functions. A row's number and rank are counts of the rows before it.

use arrow::datatypes::DataType;
use eitherway_kernel::{Ids, number_rows};
use eitherway_solve::Node;
use eitherway_sql::plan::{Edge, Reducer, Slots, Window, Windowed, slots_of};

use super::Executor;
use super::cell::{Datum, column};
use super::frames::Framed;
use super::order::{Entry, Lineup};
use super::rows::{Rows, any_by_id};
use super::ties::{Line, Peers};
use super::total::Total;
use crate::Error;

/// The rows that a window gives, and what each of its functions has for them.
pub(super) struct Output {
    pub entries: Vec<Entry>,
    pub data: Vec<Vec<Datum>>,
}

/// If the functions that mind the order of peers look only at the first rows, how many those are.
fn horizon(window: &Window) -> Option<usize> {
    let mut places = window.functions.iter().map(|(_, function)| match function {
        Windowed::Over(call, frame) if call.reducer.is_ordered() => match (&call.reducer, frame) {
            (Reducer::Nth(place), [Edge::Open, _]) if call.filter.is_none() => Some(*place),
            _ => None,
        },
        _ => Some(0),
    });
    places.try_fold(0, |most, own| Some(own?.max(most)))
}

impl Executor<'_> {
    pub(super) fn window(
        &mut self,
        rows: Rows,
        window: &Window,
        wanted: &Slots,
    ) -> Result<Rows, Error> {
        let functions = || window.functions.iter().map(|(_, function)| function);
        let frames = functions().flat_map(|function| {
            if let Windowed::Over(_, frame) = function {
                &frame[..]
            } else {
                &[]
            }
        });
        let edges = frames.flat_map(|edge| {
            if let Edge::Value(values) = edge {
                &values[..]
            } else {
                &[]
            }
        });
        let (rows, mut keys) = self.keys(rows, window.partition.iter().chain(edges))?;
        let mut edges = keys.split_off(window.partition.len()).into_iter();
        let partitions = number_rows(&keys, rows.len())?.gapless();
        let only_numbers =
            functions().all(|function| matches!(function, Windowed::RowNumber | Windowed::Rank));
        let lineup = self.line_up(
            &rows,
            &partitions,
            &window.order,
            window.cut.map(|cut| cut.end),
            only_numbers,
        )?;

        let mut telling = slots_of(functions().flat_map(Windowed::expressions));
        telling.extend(wanted.iter().filter(|_| window.places_rows()));
        let peers = Peers::new(
            &rows,
            rows.clone().only(&telling).columns.into_values().collect(),
            &window.construct,
        );
        let framed = functions().map(|function| match function {
            Windowed::Over(call, frame) => self
                .framed(&rows, call, (frame, &mut edges), &window.order)
                .map(Some),
            _ => Ok(None),
        });
        let framed: Vec<Option<Framed>> = framed.collect::<Result<_, _>>()?;

        let mut out = Output {
            entries: Vec::new(),
            data: vec![Vec::new(); window.functions.len()],
        };
        for partition in 0..lineup.len() {
            match (window.cut, lineup.partition(partition)) {
                (Some(cut), [only]) if cut.skip == 0 && cut.end > 0 && framed.is_empty() => {
                    out.entries.push(*only)
                }
                (Some(cut), _) => {
                    self.pick(&lineup.classes(partition), (window, cut), &peers, &mut out)?
                }
                (None, _) => self.along(
                    &lineup.classes(partition),
                    window,
                    &framed,
                    &peers,
                    &mut out,
                )?,
            }
        }
        for unsorted in &lineup.unsorted {
            self.pairwise((&rows, &lineup), unsorted, window, &peers, &mut out)?;
        }
        let rows = rows.only(wanted);
        if framed.is_empty() {
            return self.rejoined(&rows, &lineup, &out.entries);
        }
        let (sources, conditions): (Vec<u32>, _) = out
            .entries
            .iter()
            .map(|entry| (entry.row, entry.node))
            .unzip();
        let mut rows = rows.take_if(&sources, conditions)?;
        for ((slot, function), data) in window.functions.iter().zip(&out.data) {
            let data_type = if let Windowed::Over(call, _) = function {
                &call.data_type
            } else {
                &DataType::Int64
            };
            rows.columns.insert(*slot, column(data, data_type)?);
        }
        rows.without_impossible()
    }

    /// Makes the copies of each kept row one again.
    fn rejoined(&mut self, rows: &Rows, lineup: &Lineup, kept: &[Entry]) -> Result<Rows, Error> {
        let mut by_row = |entries: &[Entry]| {
            let (ids, nodes): (_, Vec<Node>) =
                entries.iter().map(|entry| (entry.row, entry.node)).unzip();
            any_by_id(&Ids::new(ids, rows.len()), &nodes, &mut self.circuit)
        };
        let mut conditions = by_row(kept);
        if lineup.keys.iter().any(|key| key.cells.is_some()) {
            // A row that is kept with every key that it can have is simply kept.
            for (row, whole) in by_row(&lineup.entries).into_iter().enumerate() {
                if whole != Node::NEVER && whole == conditions[row] {
                    conditions[row] = rows.conditions[row];
                }
            }
        }
        Rows {
            conditions: conditions.into(),
            columns: rows.columns.clone(),
        }
        .without_impossible()
    }

    /// Computes all functions along one partition.
    fn along(
        &mut self,
        classes: &[&[Entry]],
        window: &Window,
        framed: &[Option<Framed>],
        peers: &Peers,
        out: &mut Output,
    ) -> Result<(), Error> {
        let line = self.line(classes, window.places_rows().then_some(peers), None)?;
        self.call.control.reserve(64 * line.entries.len() as u64)?;
        let minds_order = framed.iter().flatten().any(Framed::is_ordered) && !window.places_rows();
        let strict = minds_order
            .then(|| self.line(classes, Some(peers), horizon(window)))
            .transpose()?;
        for (((_, function), framed), data) in
            window.functions.iter().zip(framed).zip(&mut out.data)
        {
            let by_place = match framed {
                Some(framed) => {
                    let fed = strict.as_ref().filter(|_| framed.is_ordered());
                    self.over_frames(framed, classes, [&line, fed.unwrap_or(&line)])?
                }
                None => self.numbers(function, classes, &line)?,
            };
            for (datum, (entries, _)) in by_place.into_iter().zip(&line.places) {
                data.extend(std::iter::repeat_n(datum, entries.len()));
            }
        }
        out.entries.extend(line.entries);
        Ok(())
    }

    /// A number or a rank for each place.
    fn numbers(
        &mut self,
        function: &Windowed,
        classes: &[&[Entry]],
        line: &Line,
    ) -> Result<Vec<Datum>, Error> {
        let (mut number, mut data) = (Total::count(1), Vec::new());
        for (class, places) in classes.iter().zip(&line.classes) {
            let mut within =
                (*function == Windowed::RowNumber && places.len() > 1).then(|| number.clone());
            for &(_, filled) in &line.places[places.clone()] {
                data.push(self.total(within.as_mut().unwrap_or(&mut number), filled)?);
                within.iter_mut().for_each(|within| within.tick(filled));
            }
            match function {
                Windowed::DenseRank => {
                    number.tick(self.circuit.any(class.iter().map(|entry| entry.node)))
                }
                _ => class.iter().for_each(|entry| number.tick(entry.node)),
            }
        }
        Ok(data)
    }
}
