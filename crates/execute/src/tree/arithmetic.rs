//! Operators on pieces that are no plain values.
//!
//! Sums, differences and ratios of formulas are formulas, and a comparison of them is a threshold. A
//! monotone function such as `round` is kept for later, since it maps the ends of a range to the ends.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use arrow::datatypes::DataType;
use eitherway_solve::Node;
use eitherway_sql::{Expression, Op, Operator, ScalarValue, types};

use super::Executor;
use super::cell::{Datum, Formula, Piece, Pieces, hull};
use super::fraction::Fraction;
use super::value::Value;
use crate::{Error, ErrorKind};

/// If the operator is a comparison, whether it holds for operands in this order.
fn compares(op: &Op, order: Ordering) -> Option<bool> {
    Some(match op {
        Op::Binary(Operator::Eq | Operator::IsNotDistinctFrom) => order.is_eq(),
        Op::Binary(Operator::NotEq | Operator::IsDistinctFrom) => order.is_ne(),
        Op::Binary(Operator::Lt) => order.is_lt(),
        Op::Binary(Operator::LtEq) => order.is_le(),
        Op::Binary(Operator::Gt) => order.is_gt(),
        Op::Binary(Operator::GtEq) => order.is_ge(),
        _ => return None,
    })
}

/// Whether the operator is monotone in one numeric operand while the others stay as they are.
fn is_monotone(value: &Expression, position: usize) -> bool {
    let monotone = match value.op() {
        Op::Binary(Operator::Plus | Operator::Minus | Operator::Multiply) => true,
        Op::Binary(Operator::Divide) => position == 0,
        Op::Negative | Op::Coerce | Op::Cast => true,
        Op::Function(function) => match function.name() {
            "greatest" | "least" => true,
            name => {
                position == 0
                    && "round round_decimal round_even floor ceil trunc sqrt cbrt exp ln log2 log10 signum"
                        .split(' ')
                        .any(|n| n == name)
            }
        },
        _ => false,
    };
    monotone && value.data_type().is_numeric() && value.args()[position].data_type().is_numeric()
}

fn fraction(piece: &Piece, data_type: &DataType) -> Option<Fraction> {
    match piece {
        Piece::Value(value) => Fraction::of(value, data_type),
        Piece::Formula(formula) if formula.then.is_none() => Some(formula.fraction.clone()),
        _ => None,
    }
}

impl Executor<'_> {
    /// The result of a comparison, if the bounds of its operands leave only one.
    pub(super) fn settled_by_bounds(
        &mut self,
        op: &Op,
        data: &[&Datum],
    ) -> Result<Option<bool>, Error> {
        if compares(op, Equal).is_none()
            || data
                .iter()
                .any(|datum| datum.may_be_null() || datum.may_fail())
        {
            return Ok(None);
        }
        let (Some(a), Some(b)) = (self.bounds(data[0])?, self.bounds(data[1])?) else {
            return Ok(None);
        };
        let (least, most) = (a[0].cmp(&b[1]), a[1].cmp(&b[0]));
        let mut results = [Less, Equal, Greater]
            .into_iter()
            .filter(|order| (least..=most).contains(order));
        let first = results.next().and_then(|order| compares(op, order));
        Ok(first.filter(|_| results.all(|order| compares(op, order) == first)))
    }

    /// That `a` is less than `b`, and that it is greater; neither is NULL. `None` if that is too hard.
    pub(super) fn compare(
        &mut self,
        [a, b]: [&Piece; 2],
        data_type: &DataType,
    ) -> Result<Option<[Node; 2]>, Error> {
        let (Some(x), Some(y)) = (self.piece_bounds(a)?, self.piece_bounds(b)?) else {
            return Ok(Some([Node::NEVER; 2]));
        };
        if x[1] < y[0] || x[0] > y[1] || x[0] == y[1] && x[1] == y[0] {
            return Ok(Some([x[1] < y[0], x[0] > y[1]].map(Node::constant)));
        }
        let fractions = fraction(a, data_type).zip(fraction(b, data_type));
        if let Some(difference) = fractions.as_ref().and_then(|(a, b)| a.minus(b)) {
            return Ok(Some(difference.signs(&mut self.circuit)));
        }
        if let Some(listed) = self.all_values(&[a.clone(), b.clone()])? {
            return Ok(Some([Less, Greater].map(|order| {
                let fitting = listed
                    .iter()
                    .filter(|(_, values)| values[0].cmp(&values[1]) == order);
                self.circuit.any(fitting.map(|(node, _)| *node))
            })));
        }
        Ok(match (a, b) {
            (Piece::Formula(formula), Piece::Value(value)) => self.crossings(formula, value)?,
            (Piece::Value(value), Piece::Formula(formula)) => {
                self.crossings(formula, value)?.map(|[a, b]| [b, a])
            }
            _ => fractions.and_then(|(a, b)| a.compare(&b, &mut self.circuit)),
        })
    }

    /// That a formula with a monotone function is less than a value, and that it is greater. Halving
    /// finds where the function passes that value, and the rest is a threshold.
    fn crossings(&mut self, formula: &Formula, value: &Value) -> Result<Option<[Node; 2]>, Error> {
        let (fraction, data_type) = (&formula.fraction, &formula.data_type);
        let Some([low, high]) =
            self.piece_bounds(&Piece::formula(fraction.clone(), data_type, None))?
        else {
            return Ok(None);
        };
        let mut nodes = [Node::NEVER; 2];
        for (node, order) in nodes.iter_mut().zip([Less, Greater]) {
            let mut holds = |at: &Value| {
                let results = self.finished(formula, &Fraction::of(at, data_type))?;
                Ok::<_, Error>(
                    results
                        .first()
                        .is_some_and(|result| result.cmp(value) == order),
                )
            };
            let (mut low, mut high, at_low) = (low.clone(), high.clone(), holds(&low)?);
            if holds(&high)? == at_low {
                *node = Node::constant(at_low);
                continue;
            }
            while let Some(middle) = low.halfway_to(&high) {
                if holds(&middle)? == at_low {
                    low = middle;
                } else {
                    high = middle;
                }
            }
            // A fraction stands for the nearest value of its type.
            let ends = Fraction::of(&low, data_type).zip(Fraction::of(&high, data_type));
            let edge =
                ends.and_then(|(low, high)| low.plus(&high)?.times(&Fraction::power_of_two(-1)));
            let Some([below, _]) = edge.and_then(|edge| fraction.compare(&edge, &mut self.circuit))
            else {
                return Ok(None);
            };
            *node = if at_low { below } else { !below };
        }
        Ok(Some(nodes))
    }

    /// The result of an operator, if that needs no list of its operands' values.
    pub(super) fn on_formulas(
        &mut self,
        value: &Expression,
        pieces: &[Piece],
    ) -> Result<Option<Pieces>, Error> {
        let (op, args, result) = (value.op(), value.args(), value.data_type());
        let always = |piece: Piece| Ok(Some(vec![(Node::ALWAYS, piece)]));
        if matches!(op, Op::Binary(_)) && pieces.iter().any(Piece::is_null) {
            return always(Piece::Value(match op {
                Op::Binary(Operator::IsDistinctFrom | Operator::IsNotDistinctFrom) => {
                    Value::truth(compares(op, Less) == Some(true))
                }
                _ => Value::Null,
            }));
        }
        if let (Some(_), [a, b]) = (compares(op, Equal), pieces) {
            let Some([less, greater]) = self.compare([a, b], args[0].data_type())? else {
                return Ok(None);
            };
            let [below, equal, above] =
                [Less, Equal, Greater].map(|order| compares(op, order) == Some(true));
            let unlike = [(below, less), (above, greater)]
                .into_iter()
                .filter(|(own, _)| *own != equal);
            let unlike = self.circuit.any(unlike.map(|(_, node)| node));
            let holds = if equal { !unlike } else { unlike };
            return Ok(Some(
                [(holds, true), (!holds, false)]
                    .map(|(n, t)| (n, Piece::Value(Value::truth(t))))
                    .into(),
            ));
        }
        let fractions: Option<Vec<_>> = pieces
            .iter()
            .zip(args)
            .map(|(p, arg)| fraction(p, arg.data_type()))
            .collect();
        let exact = match (op, fractions.as_deref().filter(|_| result.is_numeric())) {
            (Op::Binary(Operator::Plus), Some([a, b])) => a.plus(b),
            (Op::Binary(Operator::Minus), Some([a, b])) => a.minus(b),
            (Op::Binary(Operator::Multiply), Some([a, b])) => a.times(b),
            (Op::Binary(Operator::Divide), Some([a, b]))
                if let Some(pieces) = self.quotient(value, a, b) =>
            {
                return Ok(Some(pieces));
            }
            (Op::Negative, Some([a])) => Some(a.negated()),
            (Op::Coerce | Op::Cast, Some([a])) => {
                let keeps_value =
                    *result == DataType::Float64 || types::one_to_one(args[0].data_type(), result);
                keeps_value.then(|| a.clone())
            }
            _ => None,
        };
        if let Some(fraction) = exact {
            return always(Piece::formula(fraction, result, None));
        }
        let mut open = pieces
            .iter()
            .enumerate()
            .filter(|(_, piece)| !matches!(piece, Piece::Value(_)));
        let (Some((position, Piece::Formula(formula))), None) = (open.next(), open.next()) else {
            return Ok(None);
        };
        // It must have a value all the way from one end to the other.
        if !is_monotone(value, position) || self.on_bounds(value, pieces)?.is_none() {
            return Ok(None);
        }
        let arg = |(piece, arg): (&Piece, &Expression)| match piece {
            Piece::Value(plain) => {
                let literal =
                    ScalarValue::try_from_array(&Value::array([plain], arg.data_type())?, 0);
                Ok(Expression::literal(
                    literal.map_err(eitherway_sql::Error::from)?,
                ))
            }
            _ => Ok(formula
                .then
                .clone()
                .unwrap_or_else(|| Expression::input(0, formula.data_type.clone()))),
        };
        let then = value.with_args(
            pieces
                .iter()
                .zip(args)
                .map(arg)
                .collect::<Result<_, Error>>()?,
        );
        always(Piece::formula(
            formula.fraction.clone(),
            &formula.data_type,
            Some(then),
        ))
    }

    fn quotient(
        &mut self,
        value: &Expression,
        top: &Fraction,
        bottom: &Fraction,
    ) -> Option<Pieces> {
        let signs = bottom.signs(&mut self.circuit);
        let (zero, mut pieces) = (!self.circuit.any(signs), Pieces::new());
        let float = value.data_type().is_floating();
        if zero != Node::ALWAYS {
            let whole = || {
                Expression::new(
                    Op::Cast,
                    vec![Expression::input(0, DataType::Float64)],
                    value.data_type().clone(),
                )
            };
            pieces.push((
                !zero,
                Piece::formula(top.over(bottom)?, &DataType::Float64, (!float).then(whole)),
            ));
        }
        if !float {
            let message = format!(
                "cannot compute `{}`: division by zero\n  divide by NULLIF(x, 0) to get NULL for such rows",
                self.text(value)
            );
            pieces.push((zero, Piece::fails(ErrorKind::Query, message)));
        } else if zero != Node::NEVER {
            let [below, above] = top.signs(&mut self.circuit);
            let neither = self.circuit.and(!below, !above);
            let ends = [
                (below, f64::NEG_INFINITY),
                (above, f64::INFINITY),
                (neither, f64::NAN),
            ];
            pieces.extend(ends.map(|(sign, end)| {
                (
                    self.circuit.and(zero, sign),
                    Piece::Value(Value::Float(end)),
                )
            }));
        }
        Some(pieces)
    }

    /// Safe bounds on the result, from those of the operands, if the operator is monotone in each.
    pub(super) fn on_bounds(
        &mut self,
        value: &Expression,
        pieces: &[Piece],
    ) -> Result<Option<Piece>, Error> {
        let mut ends = Vec::new();
        for (position, piece) in pieces.iter().enumerate() {
            let own = match (piece, self.piece_bounds(piece)?) {
                (Piece::Value(plain), _) => vec![plain.clone()],
                (_, Some([low, high])) => {
                    let zero = Value::zero(value.args()[position].data_type());
                    let divides =
                        *value.op() == Op::Binary(Operator::Divide) && (low > zero || high < zero);
                    if !is_monotone(value, position) && !divides {
                        return Ok(None);
                    }
                    vec![low, high]
                }
                (_, None) => return Ok(None),
            };
            ends.push(Vec::from_iter(
                own.into_iter().map(|end| (Node::ALWAYS, end)),
            ));
        }
        let corners = self.combinations(&ends, 256).unwrap_or_default();
        let results = self.on_values(
            value,
            &Vec::from_iter(corners.into_iter().map(|(_, corner)| corner)),
        )?;
        let results = Value::all(&results.plain.concat()?)?;
        if results
            .iter()
            .any(|end| end.is_null() || matches!(end, Value::Float(x) if x.is_nan()))
        {
            return Ok(None);
        }
        let nodes = pieces
            .iter()
            .flat_map(|piece| self.nodes_of(piece))
            .collect();
        Ok(hull(&results).map(|ends| Piece::between(ends, nodes)))
    }
}
