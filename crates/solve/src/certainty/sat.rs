//! Falsifying repairs as a SAT problem, solved by CaDiCaL.
//!
//! Each option is a variable. A block says "take one of these", and a witness says "not all of
//! these": `{a, b}, {a', b}` over the block `a | a'` becomes `(a ∨ a')(¬a ∨ ¬b)(¬a' ∨ ¬b)`. Taking
//! fewer options never completes a witness, so "at most one" needs no clause, and neither does a
//! block with an option in no witness.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use crate::formula::{Block, Choice, Formula, Id, Witness};
use crate::{Blocks, Control, FactId, Stopped};

/// CaDiCaL, stoppable from outside. Variables above the options' are the caller's to use.
pub(crate) struct Sat<'a> {
    pub solver: cadical::Solver<Interrupt<'a>>,
}

pub(crate) struct Interrupt<'a> {
    control: &'a Control,
    needless: Option<&'a AtomicBool>,
}

impl cadical::Callbacks for Interrupt<'_> {
    fn terminate(&mut self) -> bool {
        // Learnt clauses take memory between two polls, so each poll reserves a little.
        self.needless.is_some_and(|flag| flag.load(Relaxed)) || self.control.reserve(256).is_err()
    }
}

/// The variable of an option.
pub(crate) fn literal(choice: Choice) -> i32 {
    choice.index() as i32 + 1
}

impl<'a> Sat<'a> {
    /// An empty problem, which gives up when `control` stops or `needless` is raised.
    pub fn new(control: &'a Control, needless: Option<&'a AtomicBool>) -> Self {
        let mut solver = cadical::Solver::new();
        solver.set_callbacks(Some(Interrupt { control, needless }));
        Self { solver }
    }

    /// Roughly the memory that a solver for the witnesses in `facts` starts with.
    pub fn bytes(facts: &[FactId]) -> u64 {
        16_384 + 256 * facts.len() as u64
    }

    /// Requires an option of `block`, unless the literal `excuse` is true.
    pub fn require(&mut self, formula: &Formula, block: Block, excuse: Option<i32>) {
        if !formula.open[block] {
            let options = formula.choices[block].iter().map(|&c| literal(c));
            self.solver.add_clause(options.chain(excuse));
        }
    }

    /// Forbids `witness`, unless the literal `excuse` is true.
    pub fn forbid(&mut self, formula: &Formula, witness: Witness, excuse: Option<i32>) {
        let options = formula.members[witness].iter().map(|&c| -literal(c));
        self.solver.add_clause(options.chain(excuse));
    }

    /// Whether there is a model; `None` if the solver was stopped or ran out of `conflicts`.
    pub fn solve(
        &mut self,
        assumptions: impl IntoIterator<Item = i32>,
        conflicts: Option<u64>,
    ) -> Option<bool> {
        if let Some(conflicts) = conflicts {
            let limit = i32::try_from(conflicts).unwrap_or(i32::MAX);
            self.solver.set_limit("conflicts", limit).ok()?;
        }
        self.solver.solve_with(assumptions)
    }

    /// The option that the model takes from `block`.
    pub fn pick(&self, formula: &Formula, block: Block) -> Option<Choice> {
        let mut choices = formula.choices[block].iter().copied();
        choices.find(|&choice| self.solver.value(literal(choice)) == Some(true))
    }
}

/// Witnesses for CaDiCaL to decide, on behalf of one answer.
pub(super) struct Job {
    pub answer: usize,
    pub facts: Vec<FactId>,
    pub outcome: Option<Outcome>,
}

pub(super) enum Outcome {
    Certain,
    /// A repair with these options has none of the witnesses, if it takes an option in no witness
    /// from each of the other blocks.
    Falsified(Vec<FactId>),
}

impl Job {
    pub fn new(answer: usize, facts: Vec<FactId>) -> Self {
        Self {
            answer,
            facts,
            outcome: None,
        }
    }
}

/// The conflicts that every job gets before any job gets more.
const FIRST_ROUND: u64 = 1000;

/// Solves the jobs on every core, smallest first, in rounds of doubling effort, so that a hard job
/// cannot starve an easy one.
///
/// A job is left without an outcome if another one makes its answer certain, if it has used about
/// `conflicts`, or if `control` stops the work.
pub(super) fn race(
    (blocks, width): (&Blocks, usize),
    jobs: &mut [Job],
    conflicts: u64,
    control: &Control,
) {
    let Some(last_answer) = jobs.iter().map(|job| job.answer).max() else {
        return;
    };
    let certain: Vec<_> = (0..=last_answer).map(|_| AtomicBool::new(false)).collect();
    jobs.sort_by_key(|job| job.facts.len());
    let mut runners: Vec<_> = jobs
        .iter_mut()
        .map(|job| Runner { job, state: None })
        .collect();
    let (mut round, mut left) = (FIRST_ROUND, conflicts);
    while !runners.is_empty() && left > 0 && control.check().is_ok() {
        round = round.min(left);
        runners.iter_mut().par_bridge().for_each(|runner| {
            let certain = &certain[runner.job.answer];
            if !certain.load(Relaxed) {
                // A stop leaves the job without an outcome, and ends the rounds.
                let _ = runner.run((blocks, width), round, certain, control);
            }
        });
        runners.retain(|r| r.job.outcome.is_none() && !certain[r.job.answer].load(Relaxed));
        left -= round;
        round = round.saturating_mul(2);
    }
}

/// A job with its solver, which keeps what it has learnt from round to round.
struct Runner<'a> {
    job: &'a mut Job,
    state: Option<Box<(Formula, Sat<'a>)>>,
}

impl<'a> Runner<'a> {
    fn run(
        &mut self,
        (blocks, width): (&Blocks, usize),
        conflicts: u64,
        certain: &'a AtomicBool,
        control: &'a Control,
    ) -> Result<(), Stopped> {
        let mut state = match self.state.take() {
            Some(state) => state,
            None => {
                control.reserve(Sat::bytes(&self.job.facts))?;
                let (mut formula, mut sat) = (Formula::default(), Sat::new(control, Some(certain)));
                formula.load(blocks, width, &self.job.facts);
                formula
                    .blocks()
                    .for_each(|b| sat.require(&formula, b, None));
                formula
                    .witnesses()
                    .for_each(|w| sat.forbid(&formula, w, None));
                Box::new((formula, sat))
            }
        };
        let (formula, sat) = &mut *state;
        match sat.solve([], Some(conflicts)) {
            Some(true) => {
                let picks = formula.blocks().filter_map(|b| sat.pick(formula, b));
                let repair = picks.map(|choice| formula.fact[choice]).collect();
                self.job.outcome = Some(Outcome::Falsified(repair));
            }
            Some(false) => {
                certain.store(true, Relaxed);
                self.job.outcome = Some(Outcome::Certain);
            }
            None => self.state = Some(state),
        }
        Ok(())
    }
}
