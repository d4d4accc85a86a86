//! Certain answers by eliminating unattacked atoms (Theorem 1, and the outer step of Theorem 3).
//!
//! Take `q(z) :- R(x | y), S(y | z)` on `R(1, a), R(1, b), S(a, 7), S(b, 7), S(c, 7), S(c, 8)`.
//! The blocks of `S` that agree on `z` give `(a, 7)` and `(b, 7)`. Joined with these, both rows of
//! `R`'s block have `z = 7`, so 7 is certain although no single row is.

use eitherway_logic::{AtomId, Fold, Query, VarSet};
use eitherway_solve::{Control, Stopped};

use super::cores::Decided;
use super::{Instance, choice_var};
use crate::parallel::scatter;
use crate::relation::join_all;
use crate::{Bits, Error, Groups, Ids, Relation};

/// Which answers every repair gives.
pub struct Certainty {
    /// The answers known to be certain.
    pub certain: Relation,
    /// The answers that a solver had not decided when time ran out.
    pub undecided: Relation,
}

impl Instance {
    /// Decides all answers. A SAT solver is used only below a strong cycle.
    pub fn certain(&self, control: &Control) -> Result<Certainty, Error> {
        let query = self.with_consistency();
        let plan = query.fold_plan();
        let cores = self.decide_cores(&query, &plan, control)?;
        let fold = |hopeful: bool, control: &Control| {
            let mut results = cores.iter().map(|core: &Decided| core.result(hopeful));
            let groups = plan
                .iter()
                .map(|node| self.fold(node, &mut results, control));
            join_all(groups.collect::<Result<_, _>>()?, &query.head, control)
        };
        if cores.iter().all(Decided::is_complete) {
            let certain = fold(false, control)?;
            let undecided = certain.take(&[]);
            return Ok(Certainty { certain, undecided });
        }
        if let Err(why @ (Stopped::Cancelled | Stopped::Memory { .. })) = control.check() {
            return Err(why.into());
        }
        // The fold is monotone, so the undecided cores taken as all false and as all true bound it.
        let overtime = Control::default();
        let (certain, hoped) = (fold(false, &overtime)?, fold(true, &overtime)?);
        let undecided = hoped.filter(&hoped.matching(&certain)?.complement());
        Ok(Certainty { certain, undecided })
    }

    /// The query, knowing which atoms have no conflict left. They attack nothing, which can make a
    /// hard query first-order.
    fn with_consistency(&self) -> Query {
        let mut query = self.query.clone();
        for atom in self.query.atom_ids() {
            query.atoms[atom.0].consistent = self.atoms[atom.0].sure.count() == 0;
        }
        query
    }

    /// `cores` yields the results of the plan's cores, from left to right.
    fn fold(
        &self,
        node: &Fold,
        cores: &mut dyn Iterator<Item = Relation>,
        control: &Control,
    ) -> Result<Relation, Error> {
        let Fold::Atom { atom, output, rest } = node else {
            return Ok(cores.next().expect("every core was decided"));
        };
        let rows = &self.atoms[atom.0].relation;
        let mut passing = self.sure_rows(*atom);
        let mut wider = Vec::new();
        for node in rest {
            let below = self.fold(node, cores, control)?;
            if node.output().is_subset(&rows.vars()) {
                passing.intersect(&rows.matching(&below)?);
            } else {
                wider.push(below);
            }
        }
        control.check()?;
        let blocks = self.whole_blocks(*atom, &mut passing);

        let mut needed: VarSet = wider.iter().flat_map(Relation::vars).collect();
        needed.extend(output);
        let block = choice_var(*atom);
        let mut joined = rows
            .select(&needed)
            .with(block, block_ids(&blocks, rows.len()));
        joined = joined.filter(&passing);
        // Smaller relations tend to filter more.
        wider.sort_by_key(|below| std::cmp::Reverse(below.len()));
        while let Some(below) = wider.pop() {
            let mut keep: VarSet = wider.iter().flat_map(Relation::vars).collect();
            keep.extend(output.iter().chain([&block]));
            joined = joined.join(&below, &keep, control)?;
        }

        let kept = covering(&joined, *atom, output, &blocks)?;
        let result = joined.select(output).filter(&kept);
        let keyed = self.tables[self.atoms[atom.0].table].keyed;
        if keyed && self.query.atom(*atom).key.is_subset(output) {
            // A block yields each value once, and the output tells blocks apart.
            return Ok(result.unique_on(output.clone()));
        }
        result.project(output)
    }

    /// The blocks in conflict whose rows all pass. The rows of the others are taken out.
    fn whole_blocks(&self, atom: AtomId, passing: &mut Bits) -> Groups {
        let sure = &self.atoms[atom.0].sure;
        let passes = |position: &u32| passing.contains(*position as usize);
        let mut whole = sure.clone();
        whole.retain(|block| self.block(atom, block).iter().all(passes));
        let mut broken = whole.complement();
        broken.intersect(sure);
        for block in broken.members() {
            let positions = self.block(atom, block as usize);
            positions.iter().for_each(|&p| passing.remove(p as usize));
        }
        let mut blocks = Groups::default();
        for block in whole.members() {
            blocks.push(self.block(atom, block as usize));
        }
        blocks
    }
}

/// For each position, 0 if it is in none of the blocks, and else its block's number from 1.
fn block_ids(blocks: &Groups, len: usize) -> Ids {
    let mut owners = Vec::with_capacity(blocks.rows().len());
    for (block, span) in blocks.spans().enumerate() {
        owners.resize(span.end, block as u32 + 1);
    }
    let entry = |i: usize| Some((blocks.rows()[i], owners[i]));
    Ids::new(scatter(len, 0, owners.len(), entry), blocks.len() + 1)
}

/// The rows of `joined` that are alone in their block, and one for each block and output that all
/// rows of the block give. The relations below have no duplicates, so counting rows is enough.
fn covering(
    joined: &Relation,
    atom: AtomId,
    output: &VarSet,
    blocks: &Groups,
) -> Result<Bits, Error> {
    let block_of: &[u32] = joined.ids(choice_var(atom));
    let mut kept = Bits::from_fn(joined.len(), |row| block_of[row] == 0);
    let rows = kept.complement().members();
    let vars = output.iter().copied().chain([choice_var(atom)]).collect();
    let (distinct, groups) = joined.select(&vars).take(&rows).group(&vars)?;
    let mut counts = vec![0u32; distinct.len()];
    for (&row, &group) in rows.iter().zip(groups.iter()) {
        counts[group as usize] += 1;
        let block = block_of[row as usize] as usize - 1;
        if counts[group as usize] as usize == blocks.span(block).len() {
            kept.insert(row as usize);
        }
    }
    Ok(kept)
}
