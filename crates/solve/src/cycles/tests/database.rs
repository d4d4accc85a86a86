//! Small databases of integers, their lineage, and certainty by brute force.

use std::collections::{BTreeMap, BTreeSet};

use eitherway_logic::{Query, VarSet};
use fastrand::Rng;

use crate::{Blocks, FactId, Lineages, Verdict, Weight};

/// A value per variable number.
pub type Valuation = Vec<u32>;

/// The values of some variables, in their order.
type Row = Vec<u32>;

/// A block's rows. `None` is a row that does not match the atom.
type Block = BTreeSet<Option<Row>>;

pub struct Database<'q> {
    query: &'q Query,
    /// Per atom, its blocks by key.
    tables: Vec<BTreeMap<Row, Block>>,
}

/// The solver's input.
pub struct Input {
    pub blocks: Blocks,
    pub width: usize,
    pub facts: Vec<FactId>,
    pub starts: Vec<usize>,
    pub values: Vec<Vec<u32>>,
}

fn project(valuation: &[u32], vars: &VarSet) -> Row {
    vars.iter().map(|var| valuation[var.0]).collect()
}

impl<'q> Database<'q> {
    pub fn empty(query: &'q Query) -> Self {
        Self {
            query,
            tables: vec![BTreeMap::new(); query.atoms.len()],
        }
    }

    /// The database in which these valuations are witnesses.
    pub fn planted(query: &'q Query, valuations: impl IntoIterator<Item = Valuation>) -> Self {
        let mut database = Self::empty(query);
        valuations
            .into_iter()
            .for_each(|valuation| database.plant(&valuation));
        database
    }

    /// Witnesses that overlap, since rows drawn one by one would seldom survive purification.
    pub fn random(query: &'q Query, rng: &mut Rng) -> Self {
        let (domain, changes) = ([2, 3, 4, 50][rng.usize(..4)], rng.f64());
        let mut database = Self::empty(query);
        let mut valuations = vec![vec![0; query.variable_count()]];
        for _ in 0..rng.usize(1..12) {
            let parents = [0, 1].map(|_| &valuations[rng.usize(..valuations.len())]);
            let mixes = rng.u8(..4) == 0;
            let value = |var: usize| {
                let inherited = parents[usize::from(mixes && rng.bool())][var];
                if rng.f64() < changes {
                    rng.u32(..domain)
                } else {
                    inherited
                }
            };
            let valuation: Valuation = (0..query.variable_count()).map(value).collect();
            let atom = rng.usize(..query.atoms.len());
            match rng.u8(..30) {
                0 => database.insert(atom, &valuation),
                1 if !query.atoms[atom].consistent => {
                    database.block(atom, &valuation).insert(None);
                }
                _ => database.plant(&valuation),
            }
            valuations.push(valuation);
        }
        database
    }

    fn block(&mut self, atom: usize, valuation: &[u32]) -> &mut Block {
        self.tables[atom]
            .entry(project(valuation, &self.query.atoms[atom].key))
            .or_default()
    }

    fn clashes(&self, at: usize, valuation: &[u32]) -> bool {
        let atom = &self.query.atoms[at];
        let block = self.tables[at].get(&project(valuation, &atom.key));
        atom.consistent && block.is_some_and(|b| !b.contains(&Some(project(valuation, &atom.vars))))
    }

    /// Adds one row, unless that would put a conflict in a consistent atom.
    pub fn insert(&mut self, atom: usize, valuation: &[u32]) {
        if !self.clashes(atom, valuation) {
            let row = project(valuation, &self.query.atoms[atom].vars);
            self.block(atom, valuation).insert(Some(row));
        }
    }

    fn plant(&mut self, valuation: &[u32]) {
        if !(0..self.tables.len()).any(|atom| self.clashes(atom, valuation)) {
            (0..self.tables.len()).for_each(|atom| self.insert(atom, valuation));
        }
    }

    /// Whether the atom has a block of two rows.
    pub fn has_conflict(&self, atom: usize) -> bool {
        self.tables[atom].values().any(|block| block.len() > 1)
    }

    /// Every witness, by nested loops.
    pub fn join(&self) -> Vec<Valuation> {
        let mut partial = vec![vec![None; self.query.variable_count()]];
        for (atom, table) in self.query.atoms.iter().zip(&self.tables) {
            let extend = |known: &Vec<Option<u32>>, row: &Row| {
                let mut pairs = atom.vars.iter().zip(row);
                pairs
                    .clone()
                    .all(|(var, &value)| known[var.0].is_none_or(|v| v == value))
                    .then(|| {
                        let mut extended = known.clone();
                        pairs
                            .by_ref()
                            .for_each(|(var, &value)| extended[var.0] = Some(value));
                        extended
                    })
            };
            let rows = || table.values().flatten().flatten();
            let extended = partial
                .iter()
                .flat_map(|k| rows().filter_map(|row| extend(k, row)));
            partial = extended.collect();
        }
        let fill = |known: Vec<Option<u32>>| known.iter().map(|v| v.unwrap_or(0)).collect();
        partial.into_iter().map(fill).collect()
    }

    /// The lineage of the answers that `witnesses`, the whole join, gives.
    pub fn input_for(&self, mut witnesses: Vec<Valuation>) -> Input {
        let Query { atoms, head } = self.query;
        let mut blocks = Blocks::default();
        let mut ids = vec![BTreeMap::new(); atoms.len()];
        for (table, ids) in self.tables.iter().zip(&mut ids) {
            for block in table.values().filter(|block| block.len() > 1) {
                let first = blocks.push(vec![
                    Weight {
                        rows: 1,
                        probability: 0.5
                    };
                    block.len()
                ]);
                ids.extend(block.iter().zip((first.0..).map(FactId)));
            }
        }
        witnesses.sort_by_key(|witness| project(witness, head));
        let mut starts = vec![0];
        for answer in witnesses.chunk_by(|a, b| project(a, head) == project(b, head)) {
            starts.push(starts[starts.len() - 1] + answer.len());
        }
        let mut facts = Vec::new();
        for witness in &witnesses {
            let rows = atoms.iter().map(|atom| Some(project(witness, &atom.vars)));
            facts.extend(
                rows.zip(&ids)
                    .map(|(row, ids)| *ids.get(&row).unwrap_or(&FactId::NONE)),
            );
        }
        let mut values = vec![Vec::new(); self.query.variable_count()];
        for var in self.query.variables().difference(head) {
            values[var.0] = witnesses.iter().map(|witness| witness[var.0]).collect();
        }
        Input {
            blocks,
            width: atoms.len(),
            facts,
            starts,
            values,
        }
    }

    pub fn input(&self) -> Input {
        self.input_for(self.join())
    }
}

impl Input {
    pub fn lineages(&self) -> Lineages<'_> {
        let (facts, starts) = (self.facts.clone(), self.starts.clone());
        Lineages {
            blocks: &self.blocks,
            width: self.width,
            facts,
            starts,
        }
    }

    /// The verdicts from trying every repair, or `None` if there are more than `limit`.
    pub fn brute_force(&self, limit: usize) -> Option<Vec<Verdict>> {
        let blocks = &self.blocks;
        let used = self.facts.iter().filter(|&&fact| fact != FactId::NONE);
        let used: BTreeSet<_> = used.map(|&fact| blocks.block_of(fact)).collect();
        let options: Vec<Vec<_>> = used.iter().map(|&b| blocks.facts(b).collect()).collect();
        let grow =
            |repairs: usize, block: &Vec<_>| Some(repairs * block.len()).filter(|&n| n <= limit);
        let repairs = options.iter().try_fold(1, grow)?;

        let lineages = self.lineages();
        let mut verdicts = vec![Verdict::Certain; lineages.answer_count()];
        for mut repair in 0..repairs {
            let mut kept = vec![false; blocks.fact_count()];
            for block in &options {
                kept[block[repair % block.len()].0 as usize] = true;
                repair /= block.len();
            }
            let is_kept = |fact: &FactId| *fact == FactId::NONE || kept[fact.0 as usize];
            for (answer, verdict) in verdicts.iter_mut().enumerate() {
                if !lineages
                    .witnesses(answer)
                    .any(|w| lineages.witness(w).iter().all(is_kept))
                {
                    *verdict = Verdict::NotCertain;
                }
            }
        }
        Some(verdicts)
    }
}
