//! Ranges of `MAX`, and so of `MIN`.

use rayon::prelude::*;

use super::amount::Bounds;
use crate::budget::Budgets;
use crate::certainty::{Decider, Sat, literal};
use crate::formula::Id;
use crate::lineage::is_conflict_free;
use crate::{Blocks, Control, FactId, Lineages, SolveError, Stopped, Verdict};

/// For each answer, the range of the greatest rank among the witnesses that a repair has.
///
/// A rank of `None` is NULL. Only the repairs where the result is not NULL count, and an answer
/// with no such repair gets `None`. For `MIN`, reverse the ranks.
///
/// Every witness is in some repair, so the high end is the greatest rank. The low end is the
/// greatest threshold whose witnesses are certain: 5 for `{a}: 9`, `{a'}: 5`, `{b}: 2`. If there is
/// none, it is the least rank that can hold with no greater one: 2 for `{a}: 9`, `{a}: 1`, `{b}: 2`.
pub fn max_ranges(
    lineages: &Lineages,
    ranks: &[Option<u32>],
    control: &Control,
) -> Result<Vec<Option<Bounds<u32>>>, SolveError> {
    max_ranges_within(lineages, ranks, &Budgets::STANDARD, control)
}

pub(crate) fn max_ranges_within(
    lineages: &Lineages,
    ranks: &[Option<u32>],
    budgets: &Budgets,
    control: &Control,
) -> Result<Vec<Option<Bounds<u32>>>, SolveError> {
    let scratch = || Ladder {
        lineages,
        budgets,
        control,
        rungs: Vec::new(),
        facts: Vec::new(),
        decider: Decider::default(),
    };
    let range = |ladder: &mut Ladder, answer| Ok(ladder.range(answer, ranks)?);
    lineages.answers().map_init(scratch, range).collect()
}

/// A bound on the low end, and whether it is tight.
type Low = (u32, bool);

/// One thread's search over thresholds.
struct Ladder<'a> {
    lineages: &'a Lineages<'a>,
    budgets: &'a Budgets,
    control: &'a Control,
    /// The ranks and indices of the witnesses that matter, greatest first.
    rungs: Vec<(u32, usize)>,
    facts: Vec<FactId>,
    decider: Decider,
}

impl<'a> Ladder<'a> {
    fn shape(&self) -> (&'a Blocks, usize) {
        (self.lineages.blocks, self.lineages.width)
    }

    fn range(
        &mut self,
        answer: usize,
        ranks: &[Option<u32>],
    ) -> Result<Option<Bounds<u32>>, Stopped> {
        self.control.check()?;
        let lineages = self.lineages;
        let ranked = lineages
            .witnesses(answer)
            .filter_map(|w| Some((ranks[w]?, w)));
        let sure = ranked
            .clone()
            .filter(|&(_, w)| is_conflict_free(lineages.witness(w)));
        let floor = sure.map(|(rank, _)| rank).max();
        self.rungs.clear();
        self.rungs
            .extend(ranked.filter(|&(rank, _)| Some(rank) > floor));
        self.rungs.sort_unstable_by(|a, b| b.cmp(a));
        let Some(high) = self.rungs.first().map(|rung| rung.0).or(floor) else {
            return Ok(None);
        };
        let (low, exact) = if floor.or(self.rungs.last().map(|rung| rung.0)) == Some(high) {
            (high, true)
        } else {
            let (threshold, exact) = self.certain_threshold()?;
            match threshold.or(floor) {
                Some(low) => (low, exact),
                None => self.least_winner()?,
            }
        };
        Ok(Some(Bounds { low, high, exact }))
    }

    /// Puts the facts of every rung in `facts`.
    fn gather(&mut self) {
        self.facts.clear();
        let witnesses = self.rungs.iter().map(|&(_, w)| self.lineages.witness(w));
        self.facts.extend(witnesses.flatten());
    }

    /// The greatest rank that every repair was shown to reach, and whether every test was decided.
    fn certain_threshold(&mut self) -> Result<(Option<u32>, bool), Stopped> {
        let (shape, count) = (self.shape(), self.rungs.len());
        self.gather();
        // Bisects on the number of rungs from the top, doubling first, since few usually suffice.
        // One never does, as it is not free of conflicts.
        let (mut too_few, mut enough, mut exact) = (1, None, true);
        while too_few + 1 < enough.unwrap_or(count + 1) {
            let tried = enough.map_or(count.min(4 * too_few), |enough| (too_few + enough) / 2);
            let facts = &self.facts[..tried * shape.1];
            let verdict = self
                .decider
                .decide(shape, facts, self.budgets, self.control)?;
            exact &= verdict != Verdict::Undecided;
            match verdict {
                Verdict::Certain => enough = Some(tried),
                _ => too_few = tried,
            }
        }
        Ok((enough.map(|enough| self.rungs[enough - 1].0), exact))
    }

    /// The least rank that holds in some repair with no greater one. Mostly it is among the first.
    fn least_winner(&mut self) -> Result<Low, Stopped> {
        let (lineages, shape) = (self.lineages, self.shape());
        let mut candidates = self.rungs.iter().rev();
        for &(rank, candidate) in candidates.by_ref().take(self.budgets.candidates) {
            let taken = lineages.witness(candidate);
            let block = |fact: FactId| (fact != FactId::NONE).then(|| shape.0.block_of(fact));
            let clashes = |&f: &FactId| taken.iter().any(|&t| t != f && block(t) == block(f));
            let greater = self.rungs.iter().take_while(|rung| rung.0 > rank);
            let rivals = greater.map(|&(_, witness)| lineages.witness(witness));
            let possible = rivals.filter(|rival| !rival.iter().any(clashes));
            self.facts.clear();
            self.facts
                .extend(possible.flatten().map(|f| f.unless(taken.contains(f))));
            match self
                .decider
                .decide(shape, &self.facts, self.budgets, self.control)?
            {
                Verdict::Certain => {}
                verdict => return Ok((rank, verdict == Verdict::NotCertain)),
            }
        }
        // The top rung has no rival, so the loop above cannot have used up the candidates.
        let untried = candidates.len();
        self.bisect_winners(untried)
    }

    /// Asks CaDiCaL, for thresholds among the top `untried` rungs, for a repair that has some
    /// witness but none above the threshold.
    fn bisect_winners(&mut self, untried: usize) -> Result<Low, Stopped> {
        self.gather();
        self.control.reserve(2 * Sat::bytes(&self.facts))?;
        let (blocks, width) = self.shape();
        let formula = &mut self.decider.purifier.formula;
        formula.load(blocks, width, &self.facts);
        let (options, count) = (formula.fact.len(), self.rungs.len());
        let allowed = |rung: usize| (options + rung + 1) as i32;
        let holds = |rung: usize| (options + count + rung + 1) as i32;
        let mut sat = Sat::new(self.control, None);
        formula.blocks().for_each(|b| sat.require(formula, b, None));
        for witness in formula.witnesses() {
            let rung = witness.index();
            sat.forbid(formula, witness, Some(allowed(rung)));
            if rung > 0 {
                sat.solver.add_clause([allowed(rung), -allowed(rung - 1)]);
            }
            for &choice in &formula.members[witness] {
                sat.solver.add_clause([-holds(rung), literal(choice)]);
            }
        }
        sat.solver.add_clause((0..count).map(holds));

        // Some repair's top witness is rung `reached` or a later one; none's is `refuted` or later.
        let (mut reached, mut refuted) = (0, untried);
        while self.rungs[reached].0 > self.rungs[refuted - 1].0 {
            let tried = (reached + refuted) / 2;
            match sat.solve([-allowed(tried - 1)], Some(self.budgets.conflicts)) {
                Some(true) => reached = tried,
                Some(false) => refuted = tried,
                None => {
                    self.control.check()?;
                    return Ok((self.rungs[refuted - 1].0, false));
                }
            }
        }
        Ok((self.rungs[reached].0, true))
    }
}
