//! A sum or a count: what the sure rows add, and a term for each row in doubt.

use std::rc::Rc;

use arrow::datatypes::DataType;
use eitherway_solve::{Circuit, Node, Term};
use num_traits::Float;

use super::Executor;
use super::cell::{Datum, MOST_VALUES, Piece};
use super::fraction::Fraction;
use super::value::Value;
use crate::{Error, ErrorKind};

/// A running total keeps at most this many terms outside its chunks.
const LOOSE: usize = 64;

/// The bits that the floating-point terms of one sum keep, counted from the top of the largest.
const FLOAT_BITS: i32 = 92;

type Terms = Vec<(Node, Value)>;

#[derive(Clone)]
pub(super) struct Total {
    data_type: DataType,
    /// What the sure rows add.
    pub sure: Value,
    terms: Terms,
    /// Earlier terms, in chunks of falling size. So the sums of a running total share most of theirs.
    chunks: Vec<Rc<(Terms, Fraction)>>,
    /// It is NULL unless one of these holds.
    present: Vec<Node>,
    /// What is known by its bounds alone: how much it can take away and add, and what it depends on.
    vague: Option<([Value; 2], Vec<Node>)>,
    /// How many terms it has.
    pub doubts: usize,
}

fn unbounded() -> Error {
    let message =
        "a SUM is infinite or not a number, so it has no range\n  Filter such values out.";
    Error::new(ErrorKind::Query, message)
}

impl Total {
    /// A sum that starts at `sure`, which is NULL if it has no sure row.
    pub fn new(data_type: &DataType, sure: Value) -> Self {
        Self {
            data_type: data_type.clone(),
            present: vec![Node::constant(!sure.is_null())],
            sure: if sure.is_null() {
                Value::zero(data_type)
            } else {
                sure
            },
            terms: Vec::new(),
            chunks: Vec::new(),
            vague: None,
            doubts: 0,
        }
    }

    pub fn count(from: usize) -> Self {
        Self::new(&DataType::Int64, Value::Exact(from as i128))
    }

    /// The least that a count can be.
    pub fn least(&self) -> usize {
        if let Value::Exact(sure) = self.sure {
            sure as usize
        } else {
            0
        }
    }

    /// Counts one row.
    pub fn tick(&mut self, node: Node) {
        match (node, &mut self.sure) {
            (Node::ALWAYS, Value::Exact(sure)) => *sure += 1,
            // Of the two rows of a conflict, one counts whichever is right.
            (_, Value::Exact(sure))
                if let Some(back) = self
                    .terms
                    .iter()
                    .rev()
                    .take(LOOSE)
                    .position(|term| term.0 == !node) =>
            {
                self.terms.remove(self.terms.len() - 1 - back);
                (*sure, self.doubts) = (*sure + 1, self.doubts - 1);
            }
            _ => self.term(node, Value::Exact(1)),
        }
    }

    fn term(&mut self, node: Node, value: Value) {
        if node != Node::NEVER {
            self.terms.push((node, value));
            self.doubts += 1;
        }
    }

    fn note_present(&mut self, node: Node) {
        match (self.present[0], node) {
            (Node::ALWAYS, _) => {}
            (_, Node::ALWAYS) => self.present = vec![node],
            _ => self.present.push(node),
        }
    }

    fn value(&mut self, node: Node, value: &Value) -> Result<(), Error> {
        match node {
            _ if value.is_null() => return Ok(()),
            Node::ALWAYS => self.sure = self.sure.plus(value)?,
            _ => self.term(node, value.clone()),
        }
        self.note_present(node);
        Ok(())
    }

    /// Terms as integers, and what 1 stands for among them.
    fn whole(&self, terms: &Terms) -> Result<(Vec<Term>, Fraction), Error> {
        let floats = terms.iter().filter_map(|(_, value)| {
            if let Value::Float(x) = value {
                Some(*x)
            } else {
                None
            }
        });
        if floats.clone().any(|float| !float.is_finite()) {
            return Err(unbounded());
        }
        let decoded = floats
            .filter(|float| *float != 0.0)
            .map(Float::integer_decode);
        let lowest = decoded
            .clone()
            .map(|(digits, power, _)| i32::from(power) + digits.trailing_zeros() as i32)
            .min();
        let highest = decoded.map(|(_, power, _)| i32::from(power) + 53).max();
        let power = lowest
            .max(highest.map(|highest| highest - FLOAT_BITS))
            .unwrap_or(0);
        let amount = |value: &Value| match *value {
            Value::Float(float) => {
                (float * 2f64.powi(-power / 2) * 2f64.powi(power / 2 - power)).round() as i128
            }
            Value::Exact(digits) => digits,
            _ => 0,
        };
        let unit = Fraction::of(&Value::Exact(1), &self.data_type)
            .unwrap_or(Fraction::power_of_two(power));
        Ok((
            terms
                .iter()
                .map(|(node, value)| Term {
                    node: *node,
                    amount: amount(value),
                })
                .collect(),
            unit,
        ))
    }

    fn fraction(&self, terms: &Terms, circuit: &mut Circuit) -> Result<Fraction, Error> {
        let (terms, unit) = self.whole(terms)?;
        Ok(Fraction::sum(circuit.sum(terms)?.0, &unit))
    }
}

impl Executor<'_> {
    /// Adds what a row has, in the runs where `node` holds.
    pub(super) fn add(
        &mut self,
        total: &mut Total,
        node: Node,
        datum: &Datum,
    ) -> Result<(), Error> {
        let cell = match datum {
            Datum::Plain(value) => return total.value(node, value),
            Datum::Open(cell) => cell,
        };
        if node == Node::ALWAYS && !datum.may_be_null() {
            total.note_present(node);
        }
        for (guard, piece) in &cell.pieces {
            let node = self.circuit.and(node, *guard);
            if let Piece::Formula(formula) = piece
                && formula.then.is_none()
                && formula.fraction.is_linear()
            {
                let (top, data_type) = (&formula.fraction.top, total.data_type.clone());
                let value = |top| {
                    Fraction::ratio(top, formula.fraction.bottom.constant.clone()).value(&data_type)
                };
                total.value(node, &value(top.constant.clone()))?;
                for (sum, factor) in &top.parts {
                    for term in self.circuit.terms(*sum).to_vec() {
                        total.term(
                            self.circuit.and(node, term.node),
                            value(factor * term.amount),
                        );
                    }
                }
            } else if let Some(values) = self.piece_values(piece, MOST_VALUES)? {
                values.iter().try_for_each(|(own, value)| {
                    total.value(self.circuit.and(node, *own), value)
                })?;
            } else if let Some([low, high]) = self.piece_bounds(piece)? {
                let zero = Value::zero(&total.data_type);
                let (ends, nodes) = total
                    .vague
                    .get_or_insert(([zero.clone(), zero.clone()], Vec::new()));
                let own = if node == Node::ALWAYS {
                    [low, high]
                } else {
                    [low.min(zero.clone()), high.max(zero)]
                };
                *ends = [ends[0].plus(&own[0])?, ends[1].plus(&own[1])?];
                nodes.extend(self.nodes_of(piece).into_iter().chain([node]));
                total.note_present(node);
            }
        }
        Ok(())
    }

    /// The total so far, for a row that is there if `within` holds.
    pub(super) fn total(&mut self, total: &mut Total, within: Node) -> Result<Datum, Error> {
        let present = self.circuit.any(total.present.drain(..));
        total.present.push(present);
        if total.doubts == 0 && total.vague.is_none() {
            return Ok(Datum::Plain(if present == Node::NEVER {
                Value::Null
            } else {
                total.sure.clone()
            }));
        }
        self.call.control.reserve(512)?;
        let (data_type, mut pieces) = (
            &total.data_type.clone(),
            vec![(!present, Piece::Value(Value::Null))],
        );
        if total.chunks.is_empty() && total.vague.is_none() {
            let (terms, unit) = total.whole(&total.terms)?;
            if let Some(values) = self.circuit.few_values(&terms) {
                for (amount, node) in values {
                    let added = match total.sure {
                        Value::Exact(_) => Value::Exact(amount),
                        _ => Fraction::ratio(
                            &unit.top.constant * amount,
                            unit.bottom.constant.clone(),
                        )
                        .value(data_type),
                    };
                    pieces.push((
                        self.circuit.and(present, node),
                        Piece::Value(total.sure.plus(&added)?),
                    ));
                }
                return Ok(self.datum(pieces, within));
            }
        }
        if total.terms.len() > LOOSE {
            let mut terms = std::mem::take(&mut total.terms);
            while let Some(chunk) = total.chunks.pop_if(|chunk| chunk.0.len() <= terms.len()) {
                terms.extend_from_slice(&chunk.0);
            }
            let fraction = total.fraction(&terms, &mut self.circuit)?;
            total.chunks.push(Rc::new((terms, fraction)));
        }
        let loose = (!total.terms.is_empty())
            .then(|| total.fraction(&total.terms, &mut self.circuit))
            .transpose()?;
        let mut parts = total.chunks.iter().map(|chunk| &chunk.1).chain(&loose);
        let whole = Fraction::of(&total.sure, data_type)
            .and_then(|sure| parts.try_fold(sure, |all, part| all.plus(part)));
        let mut piece = Piece::formula(whole.ok_or_else(unbounded)?, data_type, None);
        if let (Some((vague, nodes)), Some([low, high])) = (
            &total.vague,
            total
                .vague
                .as_ref()
                .and(Some(&piece))
                .map(|piece| self.piece_bounds(piece))
                .transpose()?
                .flatten(),
        ) {
            piece = Piece::between(
                [low.plus(&vague[0])?, high.plus(&vague[1])?],
                [self.nodes_of(&piece), nodes.clone()].concat(),
            );
        }
        pieces.push((present, piece));
        Ok(self.datum(pieces, within))
    }

    /// That a count is at least `bound`.
    pub(super) fn reaches(&mut self, count: &mut Total, bound: usize) -> Result<Node, Error> {
        if count.least() >= bound || count.least() + count.doubts < bound {
            return Ok(Node::constant(count.least() >= bound));
        }
        let (bound, mut nodes) = (Piece::Value(Value::Exact(bound as i128)), Vec::new());
        for (guard, piece) in self.total(count, Node::ALWAYS)?.pieces().iter() {
            let [less, _] = self
                .compare([piece, &bound], &DataType::Int64)?
                .expect("a count is linear");
            nodes.push(self.circuit.and(*guard, !less));
        }
        Ok(self.circuit.any(nodes))
    }
}
