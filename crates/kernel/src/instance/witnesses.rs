//! Witnesses: one row per atom, which together give an answer.
//!
//! A witness is known by the options that it takes. All rows free of conflicts look alike in it, so
//! the witnesses that differ only in such rows are one.

use eitherway_logic::{AtomId, VarSet};
use eitherway_solve::{Blocks, Control, FactId, Lineages};

use super::{Choices, Instance, choice_var, position_var};
use crate::parallel::tabulate;
use crate::relation::{join_all, join_with_examples, reduced};
use crate::{Bits, Error, Groups, Ids, Relation};

/// How far the rows of a witness can be traced afterwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trace {
    /// Not at all.
    None,
    /// Each witness names one row that fits.
    Example,
    /// Each row makes witnesses of its own, as counting and summing need.
    Every,
}

impl Instance {
    /// All witnesses of these atoms, which may use a table more than once.
    pub fn witnesses(
        &self,
        atoms: &[(AtomId, Trace)],
        choices: &Choices,
        control: &Control,
    ) -> Result<Relation, Error> {
        let (mut output, mut examples) = (VarSet::new(), VarSet::new());
        let mut relations = Vec::new();
        for &(atom, trace) in atoms {
            let mut relation = self.with_facts(atom, choices);
            output.extend(&relation.vars() & &self.query.head);
            output.insert(choice_var(atom));
            if trace != Trace::None {
                let (var, positions) = (position_var(atom), Ids::counting(relation.len()));
                relation = relation.with(var, positions).unique_on([var].into());
                match trace {
                    Trace::Every => output.insert(var),
                    _ => examples.insert(var),
                };
            }
            relations.push(relation.filter(choices.models(atom)));
        }
        let witnesses = join_with_examples(relations, &output, &examples, control)?;

        Ok(self.feasible(&witnesses, choices))
    }

    /// The possible answers other than the `certain` ones, and their lineage.
    pub fn doubtful<'a>(
        &self,
        certain: &Relation,
        choices: &'a Choices,
        control: &Control,
    ) -> Result<(Relation, Lineages<'a>), Error> {
        let atoms = self.query.atom_ids();
        let relations: Vec<_> = atoms.clone().map(|a| self.with_facts(a, choices)).collect();
        let rows = atoms.clone().map(|a| choices.models(a).clone()).collect();
        let mut output = self.query.head.clone();
        output.extend(atoms.clone().map(choice_var));
        let witnesses = in_doubt(&relations, rows, certain, &output, control)?;
        let (answers, groups) = by_answer(&witnesses, &self.query.head)?;
        let facts: Vec<_> = atoms.map(|atom| self.facts(&witnesses, atom)).collect();
        Ok((answers, lineages(choices.blocks(), &groups, &facts)))
    }

    /// The distinct values of the head variables, and for each witness the position of its own.
    pub fn heads(&self, witnesses: &Relation) -> Result<(Relation, Ids), Error> {
        witnesses.group(&self.query.head)
    }

    /// For each witness, 0 if its row of `atom` is free of conflicts, and else that fact plus 1.
    pub fn facts(&self, witnesses: &Relation, atom: AtomId) -> Ids {
        witnesses.ids(choice_var(atom)).clone()
    }

    /// For each witness, the number in its table of the row of a traced atom.
    pub fn rows(&self, witnesses: &Relation, atom: AtomId) -> Ids {
        let live = &self.atoms[atom.0].live;
        Ids::new(live.members(), live.universe()).take(witnesses.ids(position_var(atom)))
    }

    fn with_facts(&self, atom: AtomId, choices: &Choices) -> Relation {
        let relation = self.atoms[atom.0].relation.clone();
        relation.with(choice_var(atom), choices.facts(atom).clone())
    }
}

/// The values of `output` in the join of these `rows`, for the answers that are not `settled`.
/// Those are usually few, so they filter the rows before any join pairs them up.
pub(super) fn in_doubt(
    relations: &[Relation],
    mut rows: Vec<Bits>,
    settled: &Relation,
    output: &VarSet,
    control: &Control,
) -> Result<Relation, Error> {
    let head = settled.vars();
    let unsettled = |relation: &Relation| Ok::<_, Error>(relation.matching(settled)?.complement());
    if unsettle(relations, &mut rows, settled)? {
        return join_all(reduced(relations, rows), output, control);
    }
    let relations = reduced(relations, rows);
    let possible = join_all(relations.clone(), &head, control)?;
    let open = possible.filter(&unsettled(&possible)?);
    let rows = relations.iter().map(|relation| relation.matching(&open));
    let relations = reduced(&relations, rows.collect::<Result<_, _>>()?);
    let witnesses = join_all(relations, output, control)?;
    Ok(witnesses.filter(&unsettled(&witnesses)?))
}

/// Removes the rows that can only give a `settled` answer, from each relation that holds the whole
/// answer. Returns whether one does.
pub(super) fn unsettle(
    relations: &[Relation],
    rows: &mut [Bits],
    settled: &Relation,
) -> Result<bool, Error> {
    let holds_head = |relation: &Relation| settled.vars().is_subset(&relation.vars());
    for (relation, rows) in relations.iter().zip(rows).filter(|(r, _)| holds_head(r)) {
        rows.intersect(&relation.matching(settled)?.complement());
    }
    Ok(relations.iter().any(holds_head))
}

/// The distinct answers, and the witnesses of each.
pub(super) fn by_answer(witnesses: &Relation, head: &VarSet) -> Result<(Relation, Groups), Error> {
    let (answers, ids) = witnesses.group(head)?;
    Ok((answers, Groups::by_id(&ids)))
}

/// The lineage of each group of witnesses, in the order of the groups' rows. `facts` has a column
/// per atom, as [`Instance::facts`] gives them.
pub fn lineages<'a>(blocks: &'a Blocks, groups: &Groups, facts: &[Ids]) -> Lineages<'a> {
    let (width, order) = (facts.len(), groups.rows());
    let fact = |i: usize| FactId(facts[i % width][order[i / width] as usize].wrapping_sub(1));
    let ends = groups.spans().map(|span| span.end);
    Lineages {
        blocks,
        width,
        facts: tabulate(order.len() * width, fact),
        starts: std::iter::once(0).chain(ends).collect(),
    }
}
