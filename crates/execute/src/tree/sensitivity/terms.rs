//! A formula's terms by the blocks that they rest on, so that asking about one block of a long sum
//! costs only that block's terms.

use std::collections::BTreeMap;

use eitherway_solve::{BlockId, Circuit, FactId, Linear, Node, Term};
use num_bigint::BigInt;
use num_traits::Zero;

use crate::Error;
use crate::tree::fraction::Fraction;

/// The top or the bottom of a fraction.
struct Side {
    parts: Vec<Part>,
    /// Its value in the run that takes each block's first option.
    first: BigInt,
}

/// A sum and its factor.
struct Part {
    factor: BigInt,
    terms: Vec<Term>,
    /// Whether each term counts in the first run.
    in_first: Vec<bool>,
    /// The positions in `terms`.
    by_block: BTreeMap<BlockId, Vec<usize>>,
}

pub(super) struct Terms([Side; 2]);

impl Terms {
    /// `None` if that would take the circuit's steps past `limit`.
    pub fn of(fraction: &Fraction, circuit: &mut Circuit, limit: u64) -> Option<Self> {
        Some(Self([
            Side::of(&fraction.top, circuit, limit)?,
            Side::of(&fraction.bottom, circuit, limit)?,
        ]))
    }

    pub fn blocks(&self) -> impl Iterator<Item = BlockId> {
        let parts = self.0.iter().flat_map(|side| &side.parts);
        parts.flat_map(|part| part.by_block.keys().copied())
    }

    /// What the top and the bottom gain if one block takes the second option and not the first.
    pub fn gains(
        &self,
        options: [FactId; 2],
        circuit: &mut Circuit,
    ) -> Result<[Fraction; 2], Error> {
        Ok([
            self.0[0].gain(options, circuit)?,
            self.0[1].gain(options, circuit)?,
        ])
    }

    /// The value in the run that takes these options and else each block's first, if it has one.
    pub fn at(&self, run: &[FactId], circuit: &mut Circuit) -> Option<Fraction> {
        let [top, bottom] = self.0.each_ref().map(|side| side.at(run, circuit));
        (!bottom.is_zero()).then(|| Fraction::ratio(top, bottom))
    }
}

impl Side {
    fn of(linear: &Linear, circuit: &mut Circuit, limit: u64) -> Option<Self> {
        let (mut parts, mut first) = (Vec::new(), linear.constant.clone());
        for (sum, factor) in &linear.parts {
            let terms = circuit.terms(*sum).to_vec();
            let nodes: Vec<Node> = terms.iter().map(|term| term.node).collect();
            let mut by_block = BTreeMap::<_, Vec<_>>::new();
            for (at, &node) in nodes.iter().enumerate() {
                if circuit.steps() > limit {
                    return None;
                }
                for block in circuit.blocks_of(&[node]) {
                    by_block.entry(block).or_default().push(at);
                }
            }
            let in_first = circuit.hold_in(&nodes, &[]);
            let counted = terms.iter().zip(&in_first).filter(|(_, counts)| **counts);
            first += factor * counted.map(|(term, _)| term.amount).sum::<i128>();
            parts.push(Part {
                factor: factor.clone(),
                terms,
                in_first,
                by_block,
            });
        }
        Some(Self { parts, first })
    }

    fn gain(&self, options: [FactId; 2], circuit: &mut Circuit) -> Result<Fraction, Error> {
        let block = circuit.blocks().block_of(options[0]);
        let mut gain = Fraction::ratio(0.into(), 1.into());
        for part in &self.parts {
            let Some(own) = part.by_block.get(&block) else {
                continue;
            };
            let (nodes, mut terms) = (part.nodes(own), Vec::new());
            for (option, sign) in options.into_iter().zip([-1, 1]) {
                let left = circuit.given(&nodes, &[option]).into_iter().zip(own);
                terms.extend(left.map(|(node, &at)| Term {
                    node,
                    amount: sign * part.terms[at].amount,
                }));
            }
            let (sum, constant) = circuit.sum(terms)?;
            gain.top.constant += &part.factor * constant;
            if !circuit.terms(sum).is_empty() {
                gain.top.parts.push((sum, part.factor.clone()));
            }
        }
        Ok(gain)
    }

    fn at(&self, run: &[FactId], circuit: &mut Circuit) -> BigInt {
        let mut value = self.first.clone();
        for part in &self.parts {
            let blocks = run.iter().map(|&fact| circuit.blocks().block_of(fact));
            let mut own: Vec<usize> = blocks
                .flat_map(|block| part.by_block.get(&block))
                .flatten()
                .copied()
                .collect();
            own.sort_unstable();
            own.dedup();
            let holding = circuit.hold_in(&part.nodes(&own), run).into_iter().zip(own);
            let gain = |(holds, at): (bool, usize)| {
                part.terms[at].amount * (i128::from(holds) - i128::from(part.in_first[at]))
            };
            value += &part.factor * holding.map(gain).sum::<i128>();
        }
        value
    }
}

impl Part {
    fn nodes(&self, positions: &[usize]) -> Vec<Node> {
        positions.iter().map(|&at| self.terms[at].node).collect()
    }
}
