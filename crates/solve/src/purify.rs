//! Purification (Lemma 1).

use crate::formula::{Block, Choice, Formula, Id, Table, Witness};
use crate::{Blocks, FactId, Lineages};

/// The witnesses of `answer`, as indices into all witnesses, that survive purification (Lemma 1).
///
/// A block with an option in no witness goes, with all its witnesses, and so on. A repair can take
/// that option and avoid them all, so certainty is unchanged. For `R(x | y), S(y | x)` on
/// `R(a, b), S(b, a), S(b, c)` nothing is left, since `S(b, c)` joins no row of `R`.
pub fn purify(lineages: &Lineages, answer: usize) -> Vec<usize> {
    let (first, facts) = (lineages.starts[answer], lineages.facts_of(answer));
    let mut purifier = Purifier::default();
    purifier.run(lineages.blocks, lineages.width, facts);
    purifier.survivors().map(|at| first + at).collect()
}

/// [`purify`] with scratch space that one thread reuses from answer to answer.
#[derive(Default)]
pub(crate) struct Purifier {
    /// The witnesses of the last run.
    pub formula: Formula,
    pub alive: Table<Witness, bool>,
    /// The blocks removed, each with its way out: `None` is an option that never had a witness.
    /// A repair that takes all of these has none of the witnesses removed.
    pub escapes: Vec<(Block, Option<Choice>)>,
    removed: Table<Block, bool>,
    live_uses: Table<Choice, u32>,
}

impl Purifier {
    /// Purifies the witnesses in `facts`, each `width` long, in linear time.
    pub fn run(&mut self, blocks: &Blocks, width: usize, facts: &[FactId]) {
        self.formula.load(blocks, width, facts);
        let formula = &self.formula;
        self.alive.reset(formula.members.len(), true);
        let uses = formula.all_choices().map(|c| formula.uses[c].len() as u32);
        self.live_uses.refill(uses);
        let open = formula.blocks().map(|block| formula.open[block]);
        self.removed.refill(open);
        let open = formula.blocks().filter(|&block| formula.open[block]);
        self.escapes.clear();
        self.escapes.extend(open.map(|block| (block, None)));

        let mut next = 0;
        while let Some(&(removed, _)) = self.escapes.get(next) {
            next += 1;
            for witness in formula.through(removed) {
                if !std::mem::replace(&mut self.alive[witness], false) {
                    continue;
                }
                for &choice in &formula.members[witness] {
                    self.live_uses[choice] -= 1;
                    let block = formula.block_of[choice];
                    if self.live_uses[choice] == 0 && !self.removed[block] {
                        self.removed[block] = true;
                        self.escapes.push((block, Some(choice)));
                    }
                }
            }
        }
    }

    /// The positions of the witnesses that survived the last run, ascending.
    pub fn survivors(&self) -> impl Iterator<Item = usize> {
        let witnesses = self.formula.witnesses();
        witnesses.filter(|&w| self.alive[w]).map(Id::index)
    }
}
