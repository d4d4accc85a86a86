//! The operators that only choose among their operands: `CASE`, `coalesce`, `AND`, `OR` and `IS NULL`.
//!
//! Each operand counts just in the runs that the earlier ones leave open. So a formula passes through
//! as it is, and a division in `CASE WHEN n > 0 THEN s / n END` never fails.

use eitherway_solve::Node;
use eitherway_sql::Op;

use super::Executor;
use super::cell::{Datum, Piece, Pieces};
use super::value::Value;

impl Executor<'_> {
    /// The pieces of the result, if the operator is one of these.
    pub(super) fn chosen(&mut self, op: &Op, data: &[&Datum]) -> Option<Pieces> {
        let (mut result, mut rest) = (Pieces::new(), Node::ALWAYS);
        let fails = |piece: &Piece| matches!(piece, Piece::Fails(_));
        let truth = |node: Node, truth: bool| (node, Piece::Value(Value::truth(truth)));
        match op {
            Op::Case => {
                for arm in data.chunks(2) {
                    let mut taken = rest;
                    if let [condition, _] = arm {
                        self.pass(condition, rest, fails, &mut result);
                        let holds = self.that_is(&condition.pieces(), &Value::truth(true));
                        (taken, rest) = (
                            self.circuit.and(rest, holds),
                            self.circuit.and(rest, !holds),
                        );
                    }
                    self.pass(arm[arm.len() - 1], taken, |_| true, &mut result);
                }
            }
            Op::Coalesce => {
                for datum in data {
                    self.pass(datum, rest, |piece| !piece.is_null(), &mut result);
                    let null = self.that_is(&datum.pieces(), &Value::Null);
                    rest = self.circuit.and(rest, null);
                }
                result.push((rest, Piece::Value(Value::Null)));
            }
            Op::And | Op::Or => {
                let (decisive, mut unknown) = (*op == Op::Or, Node::NEVER);
                for datum in data {
                    self.pass(datum, rest, fails, &mut result);
                    let [decides, null] = [Value::truth(decisive), Value::Null]
                        .map(|v| self.that_is(&datum.pieces(), &v));
                    (rest, unknown) = (
                        self.circuit.and(rest, !decides),
                        self.circuit.or(unknown, null),
                    );
                }
                result.push(truth(!rest, decisive));
                result.push(truth(self.circuit.and(rest, !unknown), !decisive));
                result.push((self.circuit.and(rest, unknown), Piece::Value(Value::Null)));
            }
            Op::IsNull => {
                self.pass(data[0], rest, fails, &mut result);
                let null = self.that_is(&data[0].pieces(), &Value::Null);
                result.extend([truth(null, true), truth(!null, false)]);
            }
            _ => return None,
        }
        Some(result)
    }

    /// Passes some pieces on, for the runs in which `guard` holds.
    pub(super) fn pass(
        &mut self,
        datum: &Datum,
        guard: Node,
        which: impl Fn(&Piece) -> bool,
        result: &mut Pieces,
    ) {
        for (node, piece) in datum
            .pieces()
            .iter()
            .filter(|(_, piece)| guard != Node::NEVER && which(piece))
        {
            result.push((self.circuit.and(guard, *node), piece.clone()));
        }
    }
}
