//! A random order of tied rows, from blocks that are independent of each other.
//!
//! The rows come one by one, as in Fisher and Yates's shuffle. Row `i` takes one of the places
//! `0..=i`, and the row that was there moves to place `i`. That choice is a block, and every order
//! comes from exactly one run. Usually only the first few places matter, and all later ones are
//! then one option.

use super::{Circuit, Node};
use crate::{SolveError, Weight};

/// The most gates that one order may take.
const MOST_GATES: usize = 1 << 22;

impl Circuit {
    /// For each of `rows` tied rows and each of the first `places`, that the row has that place.
    pub fn shuffle(&mut self, rows: usize, places: usize) -> Result<Vec<Vec<Node>>, SolveError> {
        self.afford(places.saturating_pow(3) / 2, rows, places)?;
        if places == 1 && rows > 1 {
            let options = self.choice(rows, rows);
            return Ok(options.into_iter().map(|node| vec![node]).collect());
        }
        let mut at: Vec<Vec<Node>> = vec![vec![Node::ALWAYS]];
        for row in 1..places {
            let takes = self.choice(row + 1, row + 1);
            for earlier in &mut at {
                let moves = earlier
                    .iter()
                    .zip(&takes)
                    .map(|(&is, &taken)| self.and(is, taken));
                let moves: Vec<Node> = moves.collect();
                let staying = earlier.iter_mut().zip(&takes);
                staying.for_each(|(is, &taken)| *is = self.and(*is, !taken));
                earlier.push(self.any(moves));
            }
            at.push(takes);
        }
        self.displace(&mut at, rows);
        at.iter()
            .flatten()
            .for_each(|&node| self.note_share(node, 1, rows));
        Ok(at)
    }

    /// For each of `rows` tied rows, that it is among the first `count`. Their order is left open.
    pub fn sample(&mut self, rows: usize, count: usize) -> Result<Vec<Node>, SolveError> {
        if count == 1 {
            return Ok(self.shuffle(rows, 1)?.concat());
        }
        if count > rows / 2 && count < rows {
            return Ok(self
                .sample(rows, rows - count)?
                .into_iter()
                .map(|last| !last)
                .collect());
        }
        self.afford(0, rows, count)?;
        let own_place = |row| {
            (0..count)
                .map(|place| Node::constant(place == row))
                .collect()
        };
        let mut at: Vec<Vec<Node>> = (0..count).map(own_place).collect();
        self.displace(&mut at, rows);
        let among: Vec<Node> = at.into_iter().map(|places| self.any(places)).collect();
        among
            .iter()
            .for_each(|&node| self.note_share(node, count, rows));
        Ok(among)
    }

    /// Adds the rows after those that fill the places. A row that loses its place is out.
    fn displace(&mut self, at: &mut Vec<Vec<Node>>, rows: usize) {
        let places = at.len();
        at.extend((places..rows).map(|row| self.choice(row + 1, places)));
        let mut kept = vec![Node::ALWAYS; places];
        for (row, own) in at.iter_mut().enumerate().rev() {
            for (is, kept) in own.iter_mut().zip(&mut kept) {
                let taken = std::mem::replace(is, self.and(*is, *kept));
                if row >= places {
                    *kept = self.and(*kept, !taken);
                }
            }
        }
    }

    /// A new block that takes one of `among` places, and the nodes of the first `told` of them.
    fn choice(&mut self, among: usize, told: usize) -> Vec<Node> {
        let weight = |rows: usize| Weight {
            rows: rows as u32,
            probability: rows as f64 / among as f64,
        };
        let others = (told < among).then(|| weight(among - told));
        let first = self
            .blocks
            .push(std::iter::repeat_n(weight(1), told).chain(others));
        let facts = self.blocks.facts(self.blocks.block_of(first));
        facts.take(told).map(|fact| self.takes(fact)).collect()
    }

    fn afford(&self, gates: usize, rows: usize, places: usize) -> Result<(), SolveError> {
        let gates = gates.saturating_add(rows.saturating_mul(places));
        if gates > MOST_GATES && places > 1 {
            return Err(SolveError::Budget);
        }
        Ok(self.control.reserve(400 * gates as u64)?)
    }

    fn note_share(&mut self, node: Node, some: usize, all: usize) {
        if !node.is_constant() && self.truth(node).is_none() {
            let some = if node.is_negated() { all - some } else { some };
            self.shares.insert(node.gate(), (some as u32, all as u32));
            self.note_open(node);
        }
    }
}
