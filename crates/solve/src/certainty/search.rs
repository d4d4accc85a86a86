//! A small backtracking search, for the components that are not worth starting a solver for.

use crate::formula::{Block, Choice, Formula, Table, Witness};

#[derive(Clone, Copy, PartialEq)]
enum State {
    Free,
    Taken,
    Banned,
}

struct Decision {
    choice: Choice,
    trail_len: usize,
    /// The position of its block; all earlier blocks are settled.
    cursor: usize,
}

/// Looks for a repair with no witness, in one purified component at a time.
///
/// On `{a, b}, {a', b}, {b'}` with blocks `a | a'` and `b | b'`: `b'` is banned, so `b` is taken,
/// which bans `a` and `a'`. No repair is left, so the answer is certain. Chains and rings fall to
/// this propagation in linear time.
#[derive(Default)]
pub(super) struct Search {
    /// The option taken from each block, in the components found falsifiable.
    pub picks: Table<Block, Option<Choice>>,
    states: Table<Choice, State>,
    unbanned: Table<Block, usize>,
    trail: Vec<Choice>,
    propagated: usize,
    decisions: Vec<Decision>,
    steps: u64,
}

impl Search {
    pub fn reset(&mut self, formula: &Formula) {
        self.picks.reset(formula.block_id.len(), None);
        self.states.reset(formula.fact.len(), State::Free);
        let sizes = formula.blocks().map(|block| formula.choices[block].len());
        self.unbanned.refill(sizes);
    }

    /// Whether some repair has no witness of the component; `None` if that takes over `budget` steps.
    pub fn falsifiable(
        &mut self,
        formula: &Formula,
        alive: &Table<Witness, bool>,
        (blocks, witnesses): (&[Block], &[Witness]),
        budget: u64,
    ) -> Option<bool> {
        self.trail.clear();
        self.decisions.clear();
        (self.propagated, self.steps) = (0, 0);
        for &witness in witnesses {
            self.avoid(formula, witness);
        }
        let mut cursor = 0;
        while self.steps < budget {
            if !self.propagate(formula, alive) {
                let Some(decision) = self.decisions.pop() else {
                    return Some(false);
                };
                self.undo(formula, decision.trail_len);
                self.ban(formula, decision.choice);
                cursor = decision.cursor;
                continue;
            }
            let unsettled = blocks[cursor..]
                .iter()
                .position(|&b| self.picks[b].is_none());
            let Some(skipped) = unsettled else {
                return Some(true);
            };
            cursor += skipped;
            self.steps += skipped as u64;
            let trail_len = self.trail.len();
            let choice = self.take_first(formula, blocks[cursor])?;
            self.decisions.push(Decision {
                choice,
                trail_len,
                cursor,
            });
        }
        None
    }

    /// Draws every consequence of the trail. False if they contradict each other.
    fn propagate(&mut self, formula: &Formula, alive: &Table<Witness, bool>) -> bool {
        while let Some(&choice) = self.trail.get(self.propagated) {
            self.propagated += 1;
            self.steps += 1;
            let block = formula.block_of[choice];
            let consistent = if self.states[choice] == State::Taken {
                self.steps += formula.uses[choice].len() as u64;
                let mut uses = formula.uses[choice].iter();
                uses.all(|&witness| !alive[witness] || self.avoid(formula, witness))
            } else {
                self.picks[block].is_some()
                    || self.unbanned[block] > 1
                    || self.take_first(formula, block).is_some()
            };
            if !consistent {
                return false;
            }
        }
        true
    }

    /// Bans the last option that a witness lacks. False if it lacks none.
    fn avoid(&mut self, formula: &Formula, witness: Witness) -> bool {
        let members = formula.members[witness].iter();
        let mut lacking = members.filter(|&&choice| self.states[choice] != State::Taken);
        match (lacking.next(), lacking.next()) {
            (None, _) => return false,
            (Some(&last), None) if self.states[last] == State::Free => self.ban(formula, last),
            _ => {}
        }
        true
    }

    fn take_first(&mut self, formula: &Formula, block: Block) -> Option<Choice> {
        let choices = &formula.choices[block];
        self.steps += choices.len() as u64;
        let &choice = choices.iter().find(|&&c| self.states[c] == State::Free)?;
        self.states[choice] = State::Taken;
        self.picks[block] = Some(choice);
        self.trail.push(choice);
        Some(choice)
    }

    fn ban(&mut self, formula: &Formula, choice: Choice) {
        self.states[choice] = State::Banned;
        self.unbanned[formula.block_of[choice]] -= 1;
        self.trail.push(choice);
    }

    fn undo(&mut self, formula: &Formula, trail_len: usize) {
        for choice in self.trail.drain(trail_len..) {
            let block = formula.block_of[choice];
            match std::mem::replace(&mut self.states[choice], State::Free) {
                State::Taken => self.picks[block] = None,
                _ => self.unbanned[block] += 1,
            }
        }
        self.propagated = trail_len;
    }
}
