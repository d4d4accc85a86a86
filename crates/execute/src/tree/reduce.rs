//! One aggregate over rows in doubt, fed row by row. Groups and frames both use it.
//!
//! `MAX` over 4, 9 if `a`, 7 if `b` and 2 if `c` is `a: 9`, `¬a ∧ b: 7` and `¬a ∧ ¬b: 4`. The first value in
//! an order is the same chain. What has no such form, as a median, is computed for each way in which
//! its few conflicts can be settled; if they are many, it has safe bounds.

use eitherway_solve::Node;
use eitherway_sql::plan::{Call, Reducer};

use super::Executor;
use super::cell::{Datum, MOST_VALUES, Piece, Pieces, hull};
use super::total::Total;
use super::value::Value;
use crate::{Error, ErrorKind};

/// The most values that all outcomes of one tabulated aggregate may have together.
const MOST_CELLS: usize = 1 << 24;

#[derive(Clone)]
pub(super) struct Tally<'a> {
    call: &'a Call,
    total: Total,
    /// For the other reducers, the rows that can still matter.
    rows: Vec<(Node, Datum)>,
    /// The best of the sure values, or how many rows are sure.
    best: Value,
    sure: usize,
    /// The result, while no row has changed it.
    result: Option<(Node, Datum)>,
}

impl<'a> Tally<'a> {
    /// `sure` is the result over some sure rows, for a count, a sum, a minimum or a maximum.
    pub fn new(call: &'a Call, sure: Value) -> Self {
        let total = match (&call.reducer, &sure) {
            (Reducer::Count, Value::Null) => Total::count(0),
            (Reducer::Count | Reducer::Sum, _) => Total::new(&call.data_type, sure.clone()),
            _ => Total::count(0),
        };
        Self {
            call,
            total,
            rows: Vec::new(),
            best: sure,
            sure: 0,
            result: None,
        }
    }

    /// Whether `a` wins over `b`, which may be NULL.
    fn beats(&self, a: &Value, b: &Value) -> bool {
        b.is_null()
            || if self.call.reducer == Reducer::Min {
                a < b
            } else {
                a > b
            }
    }
}

impl Executor<'_> {
    /// Feeds the next row, which is there if `node` holds.
    pub(super) fn feed(
        &mut self,
        tally: &mut Tally,
        node: Node,
        datum: &Datum,
    ) -> Result<(), Error> {
        let (reducer, sure) = (&tally.call.reducer, node == Node::ALWAYS);
        match (reducer, datum) {
            _ if node == Node::NEVER => return Ok(()),
            (_, Datum::Plain(Value::Null)) if !reducer.keeps_nulls() => return Ok(()),
            (Reducer::Count, _) => {
                let null = if datum.may_be_null() {
                    self.that_is(&datum.pieces(), &Value::Null)
                } else {
                    Node::NEVER
                };
                tally.total.tick(self.circuit.and(node, !null));
            }
            (Reducer::Sum, _) => self.add(&mut tally.total, node, datum)?,
            (Reducer::Min | Reducer::Max, Datum::Plain(value))
                if !tally.beats(value, &tally.best) =>
            {
                return Ok(());
            }
            (Reducer::Min | Reducer::Max, Datum::Plain(value)) if sure => {
                tally.best = value.clone()
            }
            (Reducer::Nth(place), _) if tally.sure >= *place => return Ok(()),
            (Reducer::Only, _) if tally.sure >= 2 => return Ok(()),
            (Reducer::Last, _) if sure => tally.rows = vec![(node, datum.clone())],
            _ => {
                tally.sure += usize::from(sure);
                tally.rows.push((node, datum.clone()));
            }
        }
        tally.result = None;
        Ok(())
    }

    /// The aggregate of the rows so far, for a row that is there if `within` holds.
    pub(super) fn result(&mut self, tally: &mut Tally, within: Node) -> Result<Datum, Error> {
        if let Some((_, known)) = tally
            .result
            .as_ref()
            .filter(|(own, _)| [Node::ALWAYS, within].contains(own))
        {
            return Ok(known.clone());
        }
        let datum = match (&tally.call.reducer, &tally.rows[..]) {
            (Reducer::Count | Reducer::Sum, _) => self.total(&mut tally.total, within)?,
            (Reducer::Min | Reducer::Max, []) => Datum::Plain(tally.best.clone()),
            (Reducer::Nth(1) | Reducer::Last | Reducer::Only, [(Node::ALWAYS, only)]) => {
                only.clone()
            }
            (reducer, rows) => {
                self.call.control.reserve(64 * rows.len() as u64)?;
                let pieces = match reducer {
                    Reducer::Min | Reducer::Max => self.extreme(tally)?,
                    Reducer::Nth(place) => self.nth(rows.iter(), *place, None),
                    Reducer::Last => self.nth(rows.iter().rev(), 1, None),
                    Reducer::Only => self.nth(rows.iter(), 1, Some(tally.call)),
                    _ => self.tabulated(tally)?,
                };
                self.datum(pieces, within)
            }
        };
        Ok(tally.result.insert((within, datum)).1.clone())
    }

    /// The value of the row that has `place − 1` rows before it. With `only`, a second row fails.
    fn nth<'r>(
        &mut self,
        rows: impl Iterator<Item = &'r (Node, Datum)>,
        place: usize,
        only: Option<&Call>,
    ) -> Pieces {
        // That just so many rows have come, for each number below `place`.
        let (mut before, mut pieces, mut seconds) = (vec![Node::ALWAYS], Pieces::new(), Vec::new());
        for (node, datum) in rows {
            if let Some(&last) = before.get(place - 1) {
                let taken = self.circuit.and(last, *node);
                self.pass(datum, taken, |_| true, &mut pieces);
                seconds.extend(only.map(|_| self.circuit.and(!last, *node)));
            } else {
                before.push(Node::NEVER);
            }
            for count in (0..before.len()).rev() {
                let stays = self.circuit.and(before[count], !*node);
                let comes = count
                    .checked_sub(1)
                    .map_or(Node::NEVER, |fewer| self.circuit.and(before[fewer], *node));
                before[count] = self.circuit.or(stays, comes);
            }
        }
        pieces.push((self.circuit.any(before), Piece::Value(Value::Null)));
        pieces.extend(only.map(|call| {
            let message = format!(
                "{} stands for one value, and has several rows\n  Add LIMIT 1, or an aggregate.",
                call.construct
            );
            (
                self.circuit.any(seconds),
                Piece::fails(ErrorKind::Query, message),
            )
        }));
        pieces
    }

    fn extreme(&mut self, tally: &mut Tally) -> Result<Pieces, Error> {
        let [worst, best] = if tally.call.reducer == Reducer::Min {
            [1, 0]
        } else {
            [0, 1]
        };
        // No run falls short of this.
        let mut floor = tally.best.clone();
        for (_, datum) in tally
            .rows
            .iter()
            .filter(|(node, datum)| *node == Node::ALWAYS && !datum.may_be_null())
        {
            let own = self.bounds(datum)?.map(|ends| ends[worst].clone());
            floor = own.filter(|own| tally.beats(own, &floor)).unwrap_or(floor);
        }
        let (mut contenders, mut ends) = (Pieces::new(), Vec::new());
        let sure = [(Node::ALWAYS, Datum::Plain(tally.best.clone()))];
        let mut kept = Vec::new();
        for (index, (node, datum)) in sure.iter().chain(&tally.rows).enumerate() {
            let earlier = contenders.len();
            for (guard, piece) in datum.pieces().iter() {
                if let Some(own) = self
                    .piece_bounds(piece)?
                    .filter(|own| floor.is_null() || !tally.beats(&floor, &own[best]))
                {
                    contenders.push((self.circuit.and(*node, *guard), piece.clone()));
                    ends.extend(own.map(|end| {
                        if tally.beats(&end, &floor) {
                            end
                        } else {
                            floor.clone()
                        }
                    }));
                }
            }
            kept.extend((index > 0 && contenders.len() > earlier).then(|| (*node, datum.clone())));
        }
        tally.rows = kept;
        let none = !self.circuit.any(contenders.iter().map(|(node, _)| *node));
        let null = (
            if floor.is_null() { none } else { Node::NEVER },
            Piece::Value(Value::Null),
        );
        if contenders.len() < 2 {
            return Ok(contenders.into_iter().chain([null]).collect());
        }
        let Some(values) = self.listed_pieces(&contenders)? else {
            let nodes = contenders
                .iter()
                .flat_map(|(node, piece)| [vec![*node], self.nodes_of(piece)].concat())
                .collect();
            let between = hull(&ends).map(|ends| (!null.0, Piece::between(ends, nodes)));
            return Ok(between.into_iter().chain([null]).collect());
        };
        let mut values = self.merged(values);
        values.retain(|(_, value)| floor.is_null() || !tally.beats(&floor, value));
        if best == 1 {
            values.reverse();
        }
        let rows: Vec<_> = values
            .into_iter()
            .map(|(node, value)| (node, Datum::Plain(value)))
            .collect();
        let mut pieces = self.nth(rows.iter(), 1, None);
        pieces.retain(|(_, piece)| floor.is_null() || !piece.is_null());
        Ok(pieces)
    }

    /// The values of all these pieces other than NULL, in their order, unless one has too many.
    fn listed_pieces(&mut self, pieces: &Pieces) -> Result<Option<Vec<(Node, Value)>>, Error> {
        let mut all = Vec::new();
        for (guard, piece) in pieces.iter().filter(|(_, piece)| !piece.is_null()) {
            let Some(values) = self.piece_values(piece, MOST_VALUES)? else {
                return Ok(None);
            };
            all.extend(
                values
                    .into_iter()
                    .map(|(node, value)| (self.circuit.and(*guard, node), value)),
            );
        }
        Ok(Some(all))
    }

    fn tabulated(&mut self, tally: &Tally) -> Result<Pieces, Error> {
        let (reducer, mut pieces) = (&tally.call.reducer, Pieces::new());
        tally.rows.iter().for_each(|(node, datum)| {
            self.pass(datum, *node, |piece| !piece.is_null(), &mut pieces)
        });
        if let Some(values) = self.listed_pieces(&pieces)? {
            let nodes: Vec<Node> = values
                .iter()
                .map(|(node, _)| *node)
                .filter(|&node| node != Node::ALWAYS)
                .collect();
            if let Some(outcomes) = self
                .circuit
                .outcomes(&nodes, MOST_VALUES.min(1 + MOST_CELLS / (1 + values.len())))
            {
                let result = |(guard, holding): (Node, Vec<bool>)| {
                    let mut holding = holding.into_iter();
                    let there = values
                        .iter()
                        .filter(|(node, _)| *node == Node::ALWAYS || holding.next() == Some(true));
                    (
                        guard,
                        Piece::Value(computed(reducer, there.map(|(_, value)| value).collect())),
                    )
                };
                return Ok(outcomes.into_iter().map(result).collect());
            }
        }
        let (mut sure, mut ends, mut present) = (Vec::new(), Vec::new(), Total::count(0));
        for (node, piece) in &pieces {
            present.tick(*node);
            match (*node, piece) {
                (Node::ALWAYS, Piece::Value(value)) => sure.push(value),
                _ => ends.extend(self.piece_bounds(piece)?.into_iter().flatten()),
            }
        }
        let Some(ends) = bounded(reducer, &sure, &ends) else {
            let message = format!(
                "the conflicts are too entangled for {}",
                tally.call.construct
            );
            return Ok(vec![(
                Node::ALWAYS,
                Piece::fails(ErrorKind::Budget, message),
            )]);
        };
        let enough = self.reaches(
            &mut present,
            if *reducer == (Reducer::Variance { sample: true }) {
                2
            } else {
                1
            },
        )?;
        let nodes = pieces
            .iter()
            .flat_map(|(node, piece)| [vec![*node], self.nodes_of(piece)].concat())
            .collect();
        Ok(vec![
            (enough, Piece::between(ends, nodes)),
            (!enough, Piece::Value(Value::Null)),
        ])
    }
}

fn floats<'a>(values: &'a [&Value]) -> impl Iterator<Item = f64> + Clone + 'a {
    values.iter().filter_map(|value| {
        if let Value::Float(float) = value {
            Some(*float)
        } else {
            None
        }
    })
}

/// The sum of the squared distances from the mean, and that mean.
fn scatter(values: &[&Value]) -> (f64, f64) {
    let mean = floats(values).sum::<f64>() / values.len().max(1) as f64;
    (
        floats(values).map(|value| (value - mean).powi(2)).sum(),
        mean,
    )
}

/// An aggregate of values that are all there, and of which none is NULL.
pub(super) fn computed(reducer: &Reducer, mut values: Vec<&Value>) -> Value {
    let count = values.len();
    match *reducer {
        _ if count == 0 => Value::Null,
        Reducer::Concat(ref separator) => {
            let texts = values.iter().filter_map(|value| {
                if let Value::Text(text) = value {
                    Some(&**text)
                } else {
                    None
                }
            });
            Value::Text(Vec::from_iter(texts).join(separator).into())
        }
        Reducer::Quantile {
            share,
            continuous: false,
        } => {
            let place = ((share * count as f64).ceil() as usize).clamp(1, count) - 1;
            (*values.select_nth_unstable(place).1).clone()
        }
        Reducer::Quantile {
            share,
            continuous: true,
        } => {
            let place = share * (count - 1) as f64;
            match values.select_nth_unstable(place as usize) {
                (_, Value::Float(low), above)
                    if place.fract() > 0.0
                        && let Some(Value::Float(high)) = above.iter().min() =>
                {
                    Value::Float(*low + (high - *low) * place.fract())
                }
                (_, value, _) => (*value).clone(),
            }
        }
        Reducer::Variance { sample } if count > usize::from(sample) => {
            Value::Float(scatter(&values).0 / (count - usize::from(sample)) as f64)
        }
        _ => Value::Null,
    }
}

/// Safe bounds on an aggregate of the `sure` values and some others. `ends` has two for each of those.
fn bounded(reducer: &Reducer, sure: &[&Value], ends: &[Value]) -> Option<[Value; 2]> {
    let (whole, others) = (hull(sure.iter().copied().chain(ends))?, ends.len() / 2);
    match *reducer {
        // Nothing lowers a quantile more than all the others at the bottom.
        Reducer::Quantile { .. } => {
            let with = |end: &Value| {
                computed(
                    reducer,
                    sure.iter()
                        .copied()
                        .chain(std::iter::repeat_n(end, others))
                        .collect(),
                )
            };
            Some([with(&whole[0]), with(&whole[1])])
        }
        // More values never shrink the scatter, and it is least around their own mean.
        Reducer::Variance { sample } => {
            let ((own, mean), lost) = (scatter(sure), usize::from(sample));
            let far = |pair: &[Value]| {
                floats(&[&pair[0], &pair[1]])
                    .map(|end| (end - mean).powi(2))
                    .fold(0.0, f64::max)
            };
            let most = own + ends.chunks(2).map(far).sum::<f64>();
            let rows = |count: usize| count.saturating_sub(lost).max(1) as f64;
            Some([own / rows(sure.len() + others), most / rows(sure.len())].map(Value::Float))
        }
        _ => None,
    }
}
