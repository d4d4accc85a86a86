//! One node as a SAT problem, for what the search could not settle.
//!
//! Each option and each gate is a variable. With negation about, taking a second option of a block
//! could help, so a block says "exactly one". A threshold adds its amounts up in binary.

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashMap;

use super::{Circuit, Gate, Node, Run, Term};
use crate::certainty::Sat;
use crate::{FactId, SolveError};

/// The variable that is true.
const TRUE: i32 = 1;

struct Encoder<'a> {
    sat: Sat<'a>,
    last: i32,
    facts: BTreeMap<FactId, i32>,
    gates: HashMap<usize, i32>,
}

impl Circuit {
    /// Gives up after so many conflicts, or if the amounts to add up have more than `most_bits`.
    pub(super) fn by_sat(
        &mut self,
        node: Node,
        conflicts: u64,
        most_bits: usize,
    ) -> Result<Option<Run>, SolveError> {
        let (gates, blocks) = (self.cone(&[node]), self.blocks_of(&[node]));
        self.control.reserve(1024 * gates.len() as u64)?;
        let mut encoder = Encoder {
            sat: Sat::new(&self.control, None),
            last: TRUE,
            facts: BTreeMap::new(),
            gates: [(0, TRUE)].into_iter().collect(),
        };
        encoder.clause([TRUE]);
        for block in blocks {
            encoder.exactly_one(self.blocks.facts(block));
        }
        let mut bits = 0;
        for gate in gates {
            let literal = match &self.gates[gate] {
                Gate::Always => TRUE,
                Gate::Above(_) => return Err(SolveError::Budget),
                Gate::Takes(fact) => encoder.facts[fact],
                Gate::All(parts) => {
                    let parts: Vec<i32> = parts.iter().map(|&part| encoder.literal(part)).collect();
                    encoder.all(&parts)
                }
                Gate::Table(truth) => {
                    let own = encoder.fresh();
                    for case in 0..truth.support.cases() {
                        let facts = truth.support.options(case).map(|(b, o)| self.fact(b, o));
                        let mut clause: Vec<i32> =
                            facts.map(|fact| -encoder.facts[&fact]).collect();
                        clause.push(if truth.holds(case) { own } else { -own });
                        encoder.clause(clause);
                    }
                    own
                }
                Gate::AtLeast(threshold) => {
                    let terms = self.flattened(&threshold.parts);
                    let ones = terms.iter().map(|term| term.amount.abs().count_ones());
                    bits += ones.sum::<u32>() as usize;
                    if bits > most_bits {
                        return Err(SolveError::Budget);
                    }
                    encoder.at_least(&terms, threshold.bound)
                }
            };
            encoder.gates.insert(gate, literal);
        }
        self.marks.steps += 16 * encoder.last as u64;
        encoder.clause([encoder.literal(node)]);
        let Some(found) = encoder.sat.solve([], Some(conflicts)) else {
            self.marks.steps += 256 * conflicts;
            self.control.check()?;
            return Err(SolveError::Budget);
        };
        let facts = encoder.facts.iter();
        let taken = facts.filter(|&(_, &literal)| encoder.sat.solver.value(literal) == Some(true));
        Ok(found.then(|| taken.map(|(&fact, _)| fact).collect()))
    }
}

impl Encoder<'_> {
    fn fresh(&mut self) -> i32 {
        self.last += 1;
        self.last
    }

    fn clause(&mut self, literals: impl IntoIterator<Item = i32>) {
        self.sat.solver.add_clause(literals);
    }

    fn literal(&self, node: Node) -> i32 {
        self.gates[&node.gate()] * if node.is_negated() { -1 } else { 1 }
    }

    fn exactly_one(&mut self, facts: impl Iterator<Item = FactId>) {
        let mut earlier = -TRUE;
        for fact in facts {
            let own = self.fresh();
            self.facts.insert(fact, own);
            self.clause([-earlier, -own]);
            earlier = -self.all(&[-earlier, -own]);
        }
        self.clause([earlier]);
    }

    fn all(&mut self, parts: &[i32]) -> i32 {
        let own = self.fresh();
        parts.iter().for_each(|&part| self.clause([-own, part]));
        self.clause(parts.iter().map(|part| -part).chain([own]));
        own
    }

    /// The sum and the carry of three bits.
    fn add(&mut self, bits: [i32; 3]) -> (i32, i32) {
        let (sum, carry) = (self.fresh(), self.fresh());
        for case in 0..8u32 {
            let unless = (0..3).map(|i| {
                if case >> i & 1 == 1 {
                    -bits[i]
                } else {
                    bits[i]
                }
            });
            self.clause(unless.chain([if case.count_ones() % 2 == 1 {
                sum
            } else {
                -sum
            }]));
        }
        for (a, b) in [(0, 1), (0, 2), (1, 2)] {
            self.clause([-bits[a], -bits[b], carry]);
            self.clause([bits[a], bits[b], -carry]);
        }
        (sum, carry)
    }

    fn at_least(&mut self, terms: &[Term], mut bound: i128) -> i32 {
        let mut columns = vec![VecDeque::new(); 128];
        for term in terms {
            // −5 where a node holds is −5 always, and 5 where it fails.
            let node = term.node.negated_if(term.amount < 0);
            bound -= term.amount.min(0);
            for (place, column) in columns.iter_mut().enumerate() {
                column.extend((term.amount.abs() >> place & 1 == 1).then(|| self.literal(node)));
            }
        }
        if bound <= 0 {
            return TRUE;
        }
        // Whether the digits so far are at least those of the bound.
        let mut reached = TRUE;
        for place in 0..127 {
            while columns[place].len() > 1 {
                let bits = [(); 3].map(|()| columns[place].pop_front().unwrap_or(-TRUE));
                let (sum, carry) = self.add(bits);
                columns[place].push_back(sum);
                columns[place + 1].push_back(carry);
            }
            reached = match (columns[place].pop_front(), bound >> place & 1 == 1) {
                (Some(digit), true) => self.all(&[digit, reached]),
                (Some(digit), false) => -self.all(&[-digit, -reached]),
                (None, true) => -TRUE,
                (None, false) => reached,
            };
        }
        reached
    }
}
