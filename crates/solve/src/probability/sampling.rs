//! Estimates for the components that are too hard to do exactly.
//!
//! Let `U` be the sum of the witnesses' probabilities. If `U < 1`, a trial draws a witness in
//! proportion to its probability, then a repair that has it, and succeeds if no earlier witness
//! holds; the chance of success is `P / U` (Karp and Luby). Otherwise a trial draws a repair and
//! succeeds if any witness holds. Either way the estimate is `min(U, 1)` times the rate of success,
//! and by Hoeffding's inequality `n` trials miss by more than `min(U, 1)·√(ln(2/δ) / 2n)` with
//! probability at most `δ`.

use fastrand::Rng;
use rayon::prelude::*;

use super::exact::Setting;
use crate::budget::Work;
use crate::formula::{Block, Choice, Formula, Id, Lists, Table, Witness};
use crate::{Control, FactId, Stopped};

/// How to estimate a probability that is too hard to compute.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampling {
    /// The largest error allowed, above 0.
    pub epsilon: f64,
    /// The chance that the truth lies outside the error, between 0 and 1.
    pub delta: f64,
    /// The same seed gives the same estimates, on any number of threads.
    pub seed: u64,
}

/// A probability, exact or estimated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The probability or its estimate.
    pub probability: f64,
    /// The half-width at confidence `1 - delta`; 0 exactly if nothing was sampled.
    pub error: f64,
}

/// Trials run in batches of this many, each with a seed of its own, whichever thread takes it.
const BATCH: u64 = 1024;

/// Estimates the chance that a witness in `facts` holds, or an independent event of chance `known`.
pub(super) fn estimate(
    setting: Setting,
    facts: &[FactId],
    known: f64,
    sampling: &Sampling,
    control: &Control,
) -> Result<Estimate, Stopped> {
    Formula::reserve(facts, control)?;
    let sampler = Sampler::new(setting, facts);
    let scale = (1.0 - known) * sampler.mass.min(1.0);
    let spread = (2.0 / sampling.delta).ln() / 2.0;
    let needed = spread * (scale / sampling.epsilon).powi(2);
    let batches = ((needed / BATCH as f64) as u64).saturating_add(1);
    let run = |world: &mut World, batch| sampler.batch(world, sampling.seed, batch, control);
    let successes = (0..batches)
        .into_par_iter()
        .map_init(World::default, run)
        .try_reduce(|| 0, |a, b| Ok(a + b))?;
    let trials = batches as f64 * BATCH as f64;
    Ok(Estimate {
        probability: (known + scale * (successes as f64 / trials)).min(1.0),
        error: (scale * (spread / trials).sqrt()).max(f64::MIN_POSITIVE),
    })
}

/// A lower bound on the chance that a witness holds, from witnesses that share no block.
pub(super) fn lower_bound(setting: Setting, formula: &mut Formula, facts: &[FactId]) -> f64 {
    formula.load(setting.shares.blocks, setting.width, facts);
    let mut taken = Table::<Block, _>::default();
    taken.reset(formula.block_id.len(), false);
    let mut misses = 1.0;
    for (witness, row) in formula.witnesses().zip(facts.chunks_exact(setting.width)) {
        if !formula.blocks_of(witness).any(|block| taken[block]) {
            formula.blocks_of(witness).for_each(|b| taken[b] = true);
            misses *= 1.0 - setting.shares.witness_chance::<f64>(row);
        }
    }
    1.0 - misses
}

struct Sampler {
    formula: Formula,
    /// The probability of each option plus those before it in its block.
    option_ends: Table<Choice, f64>,
    /// The probability of each witness plus those before it.
    witness_ends: Vec<f64>,
    mass: f64,
    /// Each witness under its least likely option, so a trial looks at few that fail.
    watchers: Lists<Choice, Witness>,
    watched_blocks: Vec<Block>,
}

/// A repair that is drawn block by block, as far as it is looked at.
#[derive(Default)]
struct World {
    /// The trial that last drew each block, and what it drew.
    picks: Table<Block, (u64, Option<Choice>)>,
    trial: u64,
}

impl Sampler {
    fn new(Setting { shares, width, .. }: Setting, facts: &[FactId]) -> Self {
        let mut formula = Formula::default();
        formula.load(shares.blocks, width, facts);
        let probability = |choice: Choice| shares.of(formula.fact[choice]).probability;
        let mut option_ends = Table::default();
        option_ends.reset(formula.fact.len(), 0.0);
        for block in formula.blocks() {
            let mut end = 0.0;
            for &choice in &formula.choices[block] {
                end += probability(choice);
                option_ends[choice] = end;
            }
        }
        let (mut witness_ends, mut mass, mut watched) = (Vec::new(), 0.0, Vec::new());
        for witness in formula.witnesses() {
            let members = formula.members[witness].iter().copied();
            mass += members.clone().map(probability).product::<f64>();
            witness_ends.push(mass);
            let rarest = members.min_by(|&a, &b| probability(a).total_cmp(&probability(b)));
            watched.extend(rarest.map(|choice| (choice, witness)));
        }
        let mut watchers = Lists::<Choice, Witness>::default();
        watchers.group(formula.fact.len(), watched.into_iter());
        let is_watched = |&b: &Block| formula.choices[b].iter().any(|&c| !watchers[c].is_empty());
        let watched_blocks = formula.blocks().filter(is_watched).collect();
        Self {
            formula,
            option_ends,
            witness_ends,
            mass,
            watchers,
            watched_blocks,
        }
    }

    /// The successes in one batch of trials.
    fn batch(
        &self,
        world: &mut World,
        seed: u64,
        batch: u64,
        control: &Control,
    ) -> Result<u64, Stopped> {
        // Scrambled twice, so that neighbouring seeds and batches share no stream.
        let scramble = |seed| Rng::with_seed(seed).u64(..);
        let rng = &mut Rng::with_seed(scramble(scramble(seed) ^ batch));
        world.picks.grow(self.formula.block_id.len());
        let (count, mut work, mut successes) =
            (self.witness_ends.len(), Work::unlimited(control), 0);
        for _ in 0..BATCH {
            work.poll(self.watched_blocks.len().min(1024) as u64)?;
            world.trial += 1;
            successes += u64::from(if self.mass >= 1.0 {
                self.holds_before(count, world, rng)
            } else {
                let point = rng.f64() * self.mass;
                let drawn = self.witness_ends[..count - 1].partition_point(|&end| end <= point);
                for &choice in &self.formula.members[Witness::new(drawn)] {
                    world.picks[self.formula.block_of[choice]] = (world.trial, Some(choice));
                }
                !self.holds_before(drawn, world, rng)
            });
        }
        Ok(successes)
    }

    /// Whether one of the first `count` witnesses holds.
    fn holds_before(&self, count: usize, world: &mut World, rng: &mut Rng) -> bool {
        let formula = &self.formula;
        let mut pick = |block: Block| {
            if world.picks[block].0 != world.trial {
                let (choices, point) = (&formula.choices[block], rng.f64());
                let at = choices.partition_point(|&choice| self.option_ends[choice] <= point);
                world.picks[block] = (world.trial, choices.get(at).copied());
            }
            world.picks[block].1
        };
        self.watched_blocks.iter().any(|&block| {
            let watchers = pick(block).map_or(&[][..], |choice| &self.watchers[choice]);
            let mut early = watchers.iter().take_while(|w| w.index() < count);
            early.any(|&witness| {
                let mut members = formula.members[witness].iter();
                members.all(|&choice| pick(formula.block_of[choice]) == Some(choice))
            })
        })
    }
}
