//! The least and the greatest value of a measure, over the runs that have its row.
//!
//! Plain values are tried from the outside in, until one is possible. For a formula, a run with the
//! value `v` is improved by looking for one in which `formula − v` is above 0. The search takes that
//! sum to its extreme, so a sum is done in one step, and a ratio in a few: this is Dinkelbach's method.

use std::collections::HashMap;

use eitherway_solve::{Circuit, Node, Run, SolveError};
use num_bigint::BigInt;
use num_traits::{One, Signed};

use super::Executor;
use super::cell::{Formula, Piece, Pieces};
use super::fraction::Fraction;
use super::value::Value;
use crate::Error;

/// The most improvements of one end.
const ROUNDS: usize = 64;

/// The steps that all ends together may take. After that they are safe, but no longer tight.
const STEPS: u64 = 1 << 25;
/// And so many more for each block, since a ratio takes several passes over its terms.
const STEPS_PER_BLOCK: u64 = 1 << 10;

#[derive(Default)]
pub(super) struct Refining {
    spent: u64,
    /// What has been found for a fraction in the runs where a node holds. A sum is here without its
    /// constant, since a running total has the same terms in many rows.
    known: HashMap<(Fraction, Node), Most>,
}

/// One end of a range.
pub(crate) struct End {
    pub value: Value,
    /// Whether some run reaches it.
    pub exact: bool,
    /// The runs that do, if they are known: those in which the node holds, and the fraction is 0.
    reached: Option<(Node, Option<Fraction>)>,
}

impl End {
    /// That a run reaches it, if that is known.
    pub fn reached(&self, circuit: &mut Circuit) -> Option<Node> {
        let (given, short) = self.reached.as_ref()?;
        let short = short
            .as_ref()
            .map_or(Node::NEVER, |short| short.signs(circuit)[0]);
        Some(circuit.and(*given, !short))
    }
}

/// What the search for the greatest value of a fraction came to.
#[derive(Clone)]
enum Most {
    Impossible,
    Reached(Fraction),
    Bounded(Fraction),
}

impl Executor<'_> {
    /// The values that a formula has where its fraction has these.
    pub(super) fn finished<'f>(
        &mut self,
        formula: &Formula,
        constants: impl IntoIterator<Item = &'f Fraction>,
    ) -> Result<Vec<Value>, Error> {
        let values: Vec<Value> = constants
            .into_iter()
            .map(|constant| constant.value(&formula.data_type))
            .collect();
        let Some(then) = &formula.then else {
            return Ok(values);
        };
        let input = Value::array(&values, &formula.data_type)?;
        Value::all(
            &self
                .scalar(then, &|_| "a total".to_owned())?
                .evaluate(&[input], values.len())?,
        )
    }

    /// Safe bounds on a formula in all runs.
    pub(super) fn formula_bounds(&mut self, formula: &Formula) -> Result<[Value; 2], Error> {
        if let Some((known, _)) = formula.bounds.get() {
            return Ok(known.clone());
        }
        let defined = formula.fraction.is_defined(&mut self.circuit);
        let mut ends = Vec::new();
        for fraction in [formula.fraction.negated(), formula.fraction.clone()] {
            // The bounds of a ratio's top and bottom say little, and many comparisons rest on these.
            ends.push(
                match if fraction.is_linear() {
                    Most::Impossible
                } else {
                    self.most(&fraction, defined)?
                } {
                    Most::Reached(end) | Most::Bounded(end) => end,
                    Most::Impossible => self.at_most(&fraction).0,
                },
            );
        }
        let mut ends = self.finished(formula, [&ends[0].negated(), &ends[1]])?;
        let falls = ends[0] > ends[1];
        ends.sort();
        Ok(formula
            .bounds
            .get_or_init(|| ([ends[0].clone(), ends[1].clone()], falls))
            .0
            .clone())
    }

    /// A constant that a fraction never exceeds, and whether it reaches it.
    fn at_most(&mut self, fraction: &Fraction) -> (Fraction, bool) {
        let (tops, exact) = self.circuit.span(&fraction.top);
        let ([low, high], firm) = self.circuit.span(&fraction.bottom);
        let only_bottom =
            fraction.top.parts.is_empty() && firm && (low.is_positive() || high.is_negative());
        // A bottom is an integer, so beside 0 it is 1 or -1 at the nearest.
        let near = [BigInt::one(), -BigInt::one()]
            .into_iter()
            .filter(|one| low <= *one && *one <= high);
        let bottoms: Vec<BigInt> = near
            .chain([low.clone(), high.clone()])
            .filter(|b| b.abs().is_positive())
            .collect();
        let corners = tops.iter().flat_map(|top| {
            bottoms
                .iter()
                .map(|b| Fraction::ratio(top.clone(), b.clone()))
        });
        let most = corners.reduce(|a, b| if b.exceeds(&a) { b } else { a });
        (
            most.unwrap_or(Fraction::ratio(0.into(), 1.into())),
            exact && fraction.is_linear() || only_bottom,
        )
    }

    fn most(&mut self, fraction: &Fraction, given: Node) -> Result<Most, Error> {
        let (constant, rest) = fraction.apart();
        let key = (rest, given);
        if !self.refining.known.contains_key(&key) {
            let ((bound, exact), before) = (self.at_most(&key.0), self.circuit.steps());
            let steps = STEPS + STEPS_PER_BLOCK * self.circuit.block_count() as u64;
            let most = match given {
                Node::ALWAYS if exact => return Ok(Most::Reached(bound.shifted(&constant))),
                _ if self.refining.spent > steps => {
                    return Ok(Most::Bounded(bound.shifted(&constant)));
                }
                _ => match self.improve(&key.0, given, &bound) {
                    Err(SolveError::Budget) => Most::Bounded(bound),
                    outcome => outcome?.map_or(Most::Impossible, Most::Reached),
                },
            };
            self.refining.spent += self.circuit.steps() - before;
            self.refining.known.insert(key.clone(), most);
        }
        Ok(match &self.refining.known[&key] {
            Most::Impossible => Most::Impossible,
            Most::Reached(most) => Most::Reached(most.shifted(&constant)),
            Most::Bounded(most) => Most::Bounded(most.shifted(&constant)),
        })
    }

    fn improve(
        &mut self,
        fraction: &Fraction,
        given: Node,
        bound: &Fraction,
    ) -> Result<Option<Fraction>, SolveError> {
        let Some(first) = self.circuit.try_to_find(given)? else {
            return Ok(None);
        };
        let mut best = fraction.at(&first, &mut self.circuit);
        for _ in 0..ROUNDS {
            let gain = fraction.minus(&best).filter(|_| bound.exceeds(&best));
            let better = gain.map_or(Node::NEVER, |gain| gain.signs(&mut self.circuit)[1]);
            let found = self
                .run_with(better, given)?
                .map(|run| fraction.at(&run, &mut self.circuit));
            match found.filter(|next| next.exceeds(&best)) {
                Some(next) => best = next,
                None => return Ok(Some(best)),
            }
        }
        Err(SolveError::Budget)
    }

    /// A run in which both hold. The one that is best for the first often does.
    fn run_with(&mut self, first: Node, second: Node) -> Result<Option<Run>, SolveError> {
        match self.circuit.try_to_find(first)? {
            Some(run) if second != Node::ALWAYS && !self.circuit.hold_in(&[second], &run)[0] => {
                let both = self.circuit.and(first, second);
                self.circuit.try_to_find(both)
            }
            other => Ok(other),
        }
    }

    /// The high or the low end of these pieces, unless no run gives them a value.
    pub(crate) fn end(&mut self, pieces: &Pieces, high: bool) -> Result<Option<End>, Error> {
        let outward = |a: &Value, b: &Value| if high { a.cmp(b) } else { b.cmp(a) };
        let mut candidates = Vec::new();
        for (node, piece) in pieces {
            candidates.extend(
                self.piece_bounds(piece)?
                    .map(|ends| (ends[usize::from(high)].clone(), *node, piece)),
            );
        }
        candidates.sort_by(|a, b| outward(&b.0, &a.0));
        let mut best: Option<End> = None;
        for (bound, node, piece) in candidates {
            if best.as_ref().is_some_and(|best| {
                outward(&bound, &best.value)
                    .then(false.cmp(&best.exact))
                    .is_lt()
            }) {
                break;
            }
            let own = match piece {
                Piece::Formula(formula) => self.formula_end(formula, node, high, bound)?,
                _ => match self.circuit.may_hold(node)? {
                    Some(false) => None,
                    known => {
                        let tight = !matches!(piece, Piece::Between(between) if !between.tight);
                        let reached = matches!(piece, Piece::Value(_)).then_some((node, None));
                        Some(End {
                            value: bound,
                            exact: tight && known.is_some(),
                            reached,
                        })
                    }
                },
            };
            best = best
                .into_iter()
                .chain(own)
                .max_by(|a, b| outward(&a.value, &b.value).then(a.exact.cmp(&b.exact)));
        }
        Ok(best)
    }

    fn formula_end(
        &mut self,
        formula: &Formula,
        given: Node,
        high: bool,
        bound: Value,
    ) -> Result<Option<End>, Error> {
        let upward = high != formula.bounds.get().is_some_and(|(_, falls)| *falls);
        let side = |fraction: &Fraction| {
            if upward {
                fraction.clone()
            } else {
                fraction.negated()
            }
        };
        Ok(match self.most(&side(&formula.fraction), given)? {
            Most::Impossible => None,
            Most::Bounded(_) => Some(End {
                value: bound,
                exact: false,
                reached: None,
            }),
            Most::Reached(most) => {
                let short = side(&formula.fraction).minus(&most);
                Some(End {
                    value: self.finished(formula, [&side(&most)])?.remove(0),
                    exact: true,
                    reached: Some((given, short)),
                })
            }
        })
    }
}
