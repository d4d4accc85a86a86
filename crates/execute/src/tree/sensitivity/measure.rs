//! The choices that can move a measure, and how far.
//!
//! A measure is pieces with conditions. Changing a block's option either takes the measure from one
//! piece to another, or changes the terms of the formula that it stays in.
//!
//! | From and to | It moves if | By |
//! | --- | --- | --- |
//! | Two values | Some run goes from the one to the other | Their difference |
//! | A sum or a count | The block's own terms can add up to other than 0 | The most that they can |
//! | Anything else | A run that goes there has different values before and after | That difference |
//!
//! If that one run shows no difference, the measure's values are listed, and the first line decides.

use std::collections::BTreeSet;
use std::rc::Rc;

use eitherway_solve::{BlockId, FactId, Node, Run, SolveError};
use num_traits::Signed;

use super::terms::Terms;
use super::{Changes, Choice, Probe};
use crate::Error;
use crate::tree::cell::{Datum, Formula, Piece, Pieces};
use crate::tree::fraction::Fraction;
use crate::tree::value::Value;

/// In a block with more options, the first pair that shows a difference will do.
const FEW_OPTIONS: usize = 8;
/// The same, for more pairs of pieces.
const FEW_PAIRS: usize = 4096;
/// The most values that are listed.
const MOST_LISTED: usize = 1024;

/// How far a measure moves.
#[derive(Clone)]
pub(super) struct Step {
    /// Unless it is no number, or moves to or from NULL.
    pub amount: Option<Value>,
    /// Whether it never moves further. If not, two runs were found that are this far apart.
    pub at_most: bool,
}

/// One measure of one row.
struct Watched {
    guards: Vec<Node>,
    /// The blocks below those, ascending.
    guard_blocks: Vec<BlockId>,
    kinds: Vec<Kind>,
    /// Whether its values are numbers, and what NULL then counts as.
    numeric: bool,
    null: Value,
}

enum Kind {
    /// No two pieces have the same.
    Value(Value),
    Formula(Rc<Formula>, Terms),
    /// Only bounded: the blocks that it rests on, and whether it is known to vary.
    Unknown(Vec<BlockId>, bool),
}

/// What has been found out about one block.
#[derive(Default)]
struct Finding {
    step: Option<Step>,
    undecided: bool,
}

impl Step {
    pub fn size(&self) -> f64 {
        match self.amount {
            Some(Value::Exact(digits)) => digits as f64,
            Some(Value::Float(float)) if float.is_finite() => float,
            _ => 0.0,
        }
    }
}

impl Finding {
    fn add(&mut self, amount: Option<Value>, at_most: bool) {
        let earlier = self.step.take();
        self.step = Some(Step {
            at_most: at_most && earlier.as_ref().is_none_or(|step| step.at_most),
            amount: amount.max(earlier.and_then(|step| step.amount)),
        });
    }

    /// Adds a step that is taken if `happens`.
    fn add_if(&mut self, happens: Option<bool>, amount: Option<Value>) {
        match happens {
            Some(true) => self.add(amount, true),
            Some(false) => {}
            None => self.undecided = true,
        }
    }
}

impl Watched {
    fn gap(&self, a: &Value, b: &Value) -> Option<Value> {
        match [a, b].map(|value| if value.is_null() { &self.null } else { value }) {
            _ if !self.numeric => None,
            [Value::Exact(a), Value::Exact(b)] => {
                Some(Value::Exact(a.checked_sub(*b)?.checked_abs()?))
            }
            [Value::Float(a), Value::Float(b)] => Some(Value::Float((a - b).abs())),
            _ => None,
        }
    }

    fn blocks(&self) -> BTreeSet<BlockId> {
        let mut blocks = BTreeSet::from_iter(self.guard_blocks.iter().copied());
        for kind in &self.kinds {
            match kind {
                Kind::Value(_) => {}
                Kind::Formula(_, terms) => blocks.extend(terms.blocks()),
                Kind::Unknown(own, _) => blocks.extend(own),
            }
        }
        blocks
    }
}

impl Probe<'_, '_> {
    /// Adds the choices that can move a measure, and those of which that stays undecided.
    pub(super) fn measure(
        &mut self,
        pieces: Pieces,
        measure: usize,
        changes: &mut Changes,
    ) -> Result<(), Error> {
        if matches!(pieces[..], [] | [(_, Piece::Value(_))]) {
            return Ok(());
        }
        let Some(watched) = self.watch(&pieces, measure) else {
            self.leave(&pieces);
            return Ok(());
        };
        let mut listed = None;
        for block in watched.blocks() {
            let choice = self.choice(block);
            if changes
                .get(&choice)
                .is_some_and(|change| change.steps.contains_key(&measure))
            {
                continue;
            }
            let mut finding = self.examine(&watched, block)?;
            if finding.step.is_none() && finding.undecided && !self.is_spent() {
                if listed.is_none() {
                    listed = Some(self.listing(&pieces, measure)?);
                }
                if let Some(Some(listed)) = &listed {
                    finding = self.examine(listed, block)?;
                }
            }
            if let Some(mut step) = finding.step {
                let is_whole =
                    !matches!(choice, Choice::Tie(tie) if self.run.ties[tie].blocks.len() > 1);
                step.at_most &= is_whole && !finding.undecided;
                changes
                    .entry(choice)
                    .or_default()
                    .steps
                    .insert(measure, step);
            } else if finding.undecided {
                changes.entry(choice).or_default();
            }
        }
        Ok(())
    }

    /// `None` if the budget does not allow it.
    fn watch(&mut self, pieces: &Pieces, measure: usize) -> Option<Watched> {
        if self.is_spent() {
            return None;
        }
        let (mut values, mut all) = (Vec::new(), Vec::new());
        for (guard, piece) in pieces {
            let circuit = &mut self.run.circuit;
            match piece {
                Piece::Value(value) => values.push((*guard, value.clone())),
                Piece::Formula(formula) => {
                    let terms = Terms::of(&formula.fraction, circuit, self.limit)?;
                    all.push((*guard, Kind::Formula(formula.clone(), terms)));
                }
                Piece::Between(between) => all.push((
                    *guard,
                    Kind::Unknown(circuit.blocks_of(&between.nodes), between.tight),
                )),
                Piece::Fails(_) => {}
            }
        }
        let values = self.run.merged(values).into_iter();
        let (guards, kinds): (Vec<_>, _) = values
            .map(|(guard, value)| (guard, Kind::Value(value)))
            .chain(all)
            .unzip();
        let measure = &self.run.tree.measures[measure];
        let data_type = measure.value.data_type();
        Some(Watched {
            guard_blocks: self.run.circuit.blocks_of(&guards),
            guards,
            kinds,
            numeric: data_type.is_numeric(),
            null: if measure.zero {
                Value::zero(data_type)
            } else {
                Value::Null
            },
        })
    }

    /// The same measure with a piece for each value, if those are few.
    fn listing(&mut self, pieces: &Pieces, measure: usize) -> Result<Option<Watched>, Error> {
        let values = match self.run.datum(pieces.clone(), Node::ALWAYS) {
            Datum::Open(cell) => self.run.listed(&cell, MOST_LISTED)?,
            Datum::Plain(_) => Some([].into()),
        };
        let piece = |(node, value): &(Node, Value)| (*node, Piece::Value(value.clone()));
        Ok(values.and_then(|values| self.watch(&values.iter().map(piece).collect(), measure)))
    }

    fn examine(&mut self, watched: &Watched, block: BlockId) -> Result<Finding, Error> {
        let options: Vec<FactId> = self.run.circuit.blocks().facts(block).collect();
        let is_large = options.len() > FEW_OPTIONS;
        let guards = |own: &mut Self, option| match watched.guard_blocks.binary_search(&block) {
            Ok(_) => own.run.circuit.given(&watched.guards, &[option]),
            Err(_) => watched.guards.clone(),
        };
        let mut finding = Finding::default();
        // If two options differ, one of them differs from the first.
        for (at, &from) in options[..if is_large { 1 } else { options.len() - 1 }]
            .iter()
            .enumerate()
        {
            let before = guards(self, from);
            for &to in &options[at + 1..] {
                if self.is_spent() || is_large && finding.step.is_some() {
                    finding.undecided = true;
                    return Ok(finding);
                }
                let after = guards(self, to);
                self.within_pieces(watched, [from, to], [&before, &after], &mut finding)?;
                self.across_pieces(watched, [from, to], [&before, &after], &mut finding)?;
            }
        }
        finding.undecided |= is_large && finding.step.is_some();
        Ok(finding)
    }

    /// `guards` are those that are left under each of the two options.
    fn within_pieces(
        &mut self,
        watched: &Watched,
        options: [FactId; 2],
        guards: [&[Node]; 2],
        finding: &mut Finding,
    ) -> Result<(), Error> {
        let block = self.run.circuit.blocks().block_of(options[0]);
        for (at, kind) in watched.kinds.iter().enumerate() {
            let circuit = &mut self.run.circuit;
            match kind {
                Kind::Unknown(blocks, varies) if blocks.binary_search(&block).is_ok() => {
                    let stays = circuit.and(guards[0][at], guards[1][at]);
                    finding.add_if(
                        circuit.may_hold(stays)?.filter(|&stays| *varies || !stays),
                        None,
                    );
                }
                Kind::Formula(formula, terms) => {
                    let gains = terms.gains(options, circuit)?;
                    let signs = gains.each_ref().map(|gain| gain.signs(circuit));
                    let gaining = circuit.any(signs.concat());
                    let moves = circuit.all([gaining, guards[0][at], guards[1][at]]);
                    if moves == Node::NEVER {
                        continue;
                    }
                    let ([low, high], _) = circuit.span(&gains[0].top);
                    let is_plain = formula.fraction.is_linear() && formula.then.is_none();
                    let most = is_plain.then(|| {
                        let bottom = formula.fraction.bottom.constant.clone();
                        Fraction::ratio(low.abs().max(high.abs()), bottom).value(&formula.data_type)
                    });
                    // What rounds to nothing may or may not show.
                    match most.filter(|most| *most != Value::zero(&formula.data_type)) {
                        Some(most) => finding
                            .add_if(circuit.may_hold(moves)?, watched.numeric.then_some(most)),
                        None => self.try_run(watched, options, [at, at], moves, finding)?,
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn across_pieces(
        &mut self,
        watched: &Watched,
        options: [FactId; 2],
        [before, after]: [&[Node]; 2],
        finding: &mut Finding,
    ) -> Result<(), Error> {
        let changed = (0..before.len()).filter(|&at| before[at] != after[at]);
        let [left, entered] = [before, after]
            .map(|own| Vec::from_iter(changed.clone().filter(|&at| own[at] != Node::NEVER)));
        if left.len() * entered.len() <= FEW_PAIRS {
            for (from, to) in left
                .iter()
                .flat_map(|&from| entered.iter().map(move |&to| (from, to)))
                .filter(|(from, to)| from != to)
            {
                let goes = self.run.circuit.and(before[from], after[to]);
                match (&watched.kinds[from], &watched.kinds[to]) {
                    _ if goes == Node::NEVER => {}
                    (Kind::Value(a), Kind::Value(b)) => {
                        let gap = watched.gap(a, b);
                        if finding.step.as_ref().is_none_or(|step| gap > step.amount) {
                            finding.add_if(self.run.circuit.may_hold(goes)?, gap);
                        }
                    }
                    _ => self.try_run(watched, options, [from, to], goes, finding)?,
                }
            }
            return Ok(());
        }
        let targets: Vec<Node> = entered.iter().map(|&to| after[to]).collect();
        let arrives = self.run.circuit.any(targets.iter().copied());
        for from in left {
            if self.is_spent() || finding.step.is_some() {
                finding.undecided = true;
                break;
            }
            let goes = self.run.circuit.all([before[from], !after[from], arrives]);
            if let Some(run) = self.find(goes, finding)? {
                let holding = self.run.circuit.hold_in(&targets, &run);
                match holding.iter().position(|&holds| holds) {
                    Some(to) => {
                        self.compare(watched, options, [from, entered[to]], &run, finding)?
                    }
                    None => finding.undecided = true,
                }
            }
        }
        Ok(())
    }

    fn find(&mut self, node: Node, finding: &mut Finding) -> Result<Option<Run>, Error> {
        match self.run.circuit.try_to_find(node) {
            Err(SolveError::Budget) => {
                finding.undecided = true;
                Ok(None)
            }
            other => Ok(other?),
        }
    }

    /// Compares two pieces in one of the runs where `node` holds.
    fn try_run(
        &mut self,
        watched: &Watched,
        options: [FactId; 2],
        pieces: [usize; 2],
        node: Node,
        finding: &mut Finding,
    ) -> Result<(), Error> {
        match self.find(node, finding)? {
            Some(run) => self.compare(watched, options, pieces, &run, finding),
            None => Ok(()),
        }
    }

    /// Compares two pieces, each in `run` with its own option.
    fn compare(
        &mut self,
        watched: &Watched,
        options: [FactId; 2],
        pieces: [usize; 2],
        run: &[FactId],
        finding: &mut Finding,
    ) -> Result<(), Error> {
        let mut value = |side: usize| match &watched.kinds[pieces[side]] {
            Kind::Value(value) => Ok(Some(value.clone())),
            Kind::Formula(formula, terms) => {
                let constant = terms.at(&[run, &[options[side]]].concat(), &mut self.run.circuit);
                Ok::<_, Error>(self.run.finished(formula, &constant)?.pop())
            }
            Kind::Unknown(..) => Ok(None),
        };
        match [value(0)?, value(1)?] {
            [Some(a), Some(b)] if a != b => finding.add(watched.gap(&a, &b), false),
            // What is only bounded is not NULL.
            [Some(Value::Null), None] | [None, Some(Value::Null)] => finding.add(None, false),
            _ => finding.undecided = true,
        }
        Ok(())
    }
}
