//! Arithmetic on sums that have too many values to list.
//!
//! `100 * sum(a) / count(*) - 5` is `(100·A − 5·C) / C`, where `A` and `C` are sums of the circuit plus
//! what the sure rows add. A comparison of two such values is the sign of their difference, and so a
//! threshold. All factors are exact, those that come from floating-point numbers too.

use arrow::datatypes::DataType;
use eitherway_solve::{Circuit, FactId, Linear, Node, SumId};
use eitherway_sql::types;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Float, One, Signed, ToPrimitive, Zero};

use super::value::Value;

/// A quotient. It has no meaning in a run where the bottom is 0, and a constant bottom is positive.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Fraction {
    pub top: Linear,
    pub bottom: Linear,
}

fn power_of_ten(data_type: &DataType) -> Option<BigInt> {
    Some(BigInt::from(10).pow(types::digits(data_type)?.1.try_into().ok()?))
}

impl Fraction {
    fn new(top: Linear, bottom: Linear) -> Self {
        let factors = top
            .parts
            .iter()
            .chain(&bottom.parts)
            .map(|(_, factor)| factor);
        let common = factors.fold(top.constant.gcd(&bottom.constant), |common, factor| {
            common.gcd(factor)
        });
        let negative = bottom.parts.is_empty() && bottom.constant.is_negative();
        let common = if negative {
            -common
        } else {
            common.max(BigInt::one())
        };
        let reduced = |Linear { constant, parts }| Linear {
            constant: constant / &common,
            parts: parts
                .into_iter()
                .map(|(sum, factor)| (sum, factor / &common))
                .collect(),
        };
        Self {
            top: reduced(top),
            bottom: reduced(bottom),
        }
    }

    pub fn ratio(top: BigInt, bottom: BigInt) -> Self {
        Self::new(Linear::of(top), Linear::of(bottom))
    }

    /// A number, unless it is infinite or none.
    pub fn of(value: &Value, data_type: &DataType) -> Option<Self> {
        match value {
            Value::Exact(digits) => Some(Self::ratio((*digits).into(), power_of_ten(data_type)?)),
            Value::Float(float) if float.is_finite() => {
                let (digits, exponent, sign) = float.integer_decode();
                Self::ratio(BigInt::from(digits) * sign, BigInt::one())
                    .times(&Self::power_of_two(exponent.into()))
            }
            _ => None,
        }
    }

    pub fn power_of_two(exponent: i32) -> Self {
        let power = |exponent: i32| BigInt::one() << exponent.max(0);
        Self::ratio(power(exponent), power(-exponent))
    }

    /// A sum whose amounts count in `unit`s.
    pub fn sum(sum: SumId, unit: &Self) -> Self {
        let top = Linear {
            constant: BigInt::ZERO,
            parts: vec![(sum, unit.top.constant.clone())],
        };
        Self::new(top, unit.bottom.clone())
    }

    pub fn is_linear(&self) -> bool {
        self.bottom.parts.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.is_linear() && self.top.parts.is_empty()
    }

    /// The conditions of all its terms.
    pub fn nodes(&self, circuit: &Circuit) -> Vec<Node> {
        let sums = self.top.parts.iter().chain(&self.bottom.parts);
        sums.flat_map(|(sum, _)| circuit.terms(*sum))
            .map(|term| term.node)
            .collect()
    }

    /// A constant and the rest, which add up to it. Of a ratio, all is the rest.
    pub fn apart(&self) -> (Self, Self) {
        let constant = match self.is_linear() {
            true => Self::ratio(self.top.constant.clone(), self.bottom.constant.clone()),
            false => Self::ratio(BigInt::ZERO, BigInt::one()),
        };
        let rest = self.shifted(&constant.negated());
        (constant, rest)
    }

    /// It plus a constant.
    pub fn shifted(&self, constant: &Self) -> Self {
        self.plus(constant).expect("a constant multiplies no sum")
    }

    /// This and the following are `None` where they would multiply two sums.
    pub fn plus(&self, other: &Self) -> Option<Self> {
        if self.bottom == other.bottom {
            return Some(Self::new(self.top.plus(&other.top), self.bottom.clone()));
        }
        let top = self
            .top
            .times(&other.bottom)?
            .plus(&other.top.times(&self.bottom)?);
        Some(Self::new(top, self.bottom.times(&other.bottom)?))
    }

    pub fn minus(&self, other: &Self) -> Option<Self> {
        self.plus(&other.negated())
    }

    pub fn times(&self, other: &Self) -> Option<Self> {
        Some(Self::new(
            self.top.times(&other.top)?,
            self.bottom.times(&other.bottom)?,
        ))
    }

    pub fn over(&self, other: &Self) -> Option<Self> {
        Some(Self::new(
            self.top.times(&other.bottom)?,
            self.bottom.times(&other.top)?,
        ))
    }

    pub fn negated(&self) -> Self {
        Self {
            top: self.top.scaled(&-BigInt::one()),
            bottom: self.bottom.clone(),
        }
    }

    /// That it is below 0, and that it is above.
    pub fn signs(&self, circuit: &mut Circuit) -> [Node; 2] {
        let ([below, above], [flips, stays]) =
            (circuit.signs(&self.top), circuit.signs(&self.bottom));
        match (flips, stays) {
            (Node::NEVER, _) => [below, above],
            (_, Node::NEVER) => [above, below],
            _ => [[below, above], [above, below]].map(|[same, other]| {
                let both = [circuit.and(stays, same), circuit.and(flips, other)];
                circuit.any(both)
            }),
        }
    }

    /// That it is less than another, and that it is greater, unless a bottom may have either sign.
    pub fn compare(&self, other: &Self, circuit: &mut Circuit) -> Option<[Node; 2]> {
        if let Some(difference) = self.minus(other) {
            return Some(difference.signs(circuit));
        }
        let positive = [self, other]
            .iter()
            .all(|side| circuit.signs(&side.bottom)[0] == Node::NEVER);
        let above = |[a, b]: [&Self; 2]| {
            circuit.above([&a.top, &a.bottom, &b.top, &b.bottom].map(Linear::clone))
        };
        positive.then(|| [[other, self], [self, other]].map(above))
    }

    /// That it has a meaning.
    pub fn is_defined(&self, circuit: &mut Circuit) -> Node {
        let signs = circuit.signs(&self.bottom);
        circuit.any(signs)
    }

    /// Its value in a run where it has a meaning.
    pub fn at(&self, run: &[FactId], circuit: &mut Circuit) -> Self {
        let holding = circuit.hold_in(&self.nodes(circuit), run);
        self.given(&holding, circuit)
            .unwrap_or(Self::ratio(BigInt::ZERO, BigInt::one()))
    }

    /// Its value if just those of its [`Self::nodes`] hold, unless it has no meaning then.
    pub fn given(&self, holding: &[bool], circuit: &Circuit) -> Option<Self> {
        let mut holding = holding.iter();
        let [top, bottom] = [&self.top, &self.bottom].map(|linear| {
            linear.at(|sum| {
                let terms = circuit.terms(sum).iter().zip(&mut holding);
                terms
                    .filter(|(_, holds)| **holds)
                    .map(|(term, _)| term.amount)
                    .sum()
            })
        });
        (!bottom.is_zero()).then(|| Self::ratio(top, bottom))
    }

    /// Whether one constant is greater than another.
    pub fn exceeds(&self, other: &Self) -> bool {
        &self.top.constant * &other.bottom.constant > &other.top.constant * &self.bottom.constant
    }

    /// A constant as the nearest value of a type.
    pub fn value(&self, data_type: &DataType) -> Value {
        let (top, bottom) = (&self.top.constant, &self.bottom.constant);
        if let Some(power) = power_of_ten(data_type) {
            let digits: BigInt = (top * power * 2u8 + bottom).div_floor(&(bottom * 2u8));
            // The array that it goes into refuses what is this large.
            return Value::Exact(digits.to_i128().unwrap_or(if digits.is_negative() {
                -i128::MAX
            } else {
                i128::MAX
            }));
        }
        // A quotient of some 70 bits, whose last one tells of any remainder, rounds correctly.
        let shift = 70 + bottom.bits() as i32 - top.bits() as i32;
        let (quotient, rest) = (top.abs() << shift.max(0)).div_rem(&(bottom << (-shift).max(0)));
        let size = (quotient.to_u128().unwrap_or(0) | u128::from(!rest.is_zero())) as f64;
        let size = size * 2f64.powi(-shift / 2) * 2f64.powi(-shift + shift / 2);
        Value::Float(if top.is_negative() { -size } else { size })
    }
}
