//! The join of many relations, projected as early as possible (Yannakakis's algorithm).
//!
//! For `R(h, x), S(x, y), T(y, z)` and the output `h`, first `T` shrinks to its values of `y` and
//! filters `S`, which shrinks to its values of `x` and filters `R`. No step pairs rows up, however
//! many the plain join would have.

use eitherway_logic::VarSet;
use eitherway_solve::Control;

use super::Relation;
use crate::Error;

/// The distinct values of `output` in the join of `relations`.
pub fn join_all(
    relations: Vec<Relation>,
    output: &VarSet,
    control: &Control,
) -> Result<Relation, Error> {
    join_with_examples(relations, output, &VarSet::new(), control)
}

/// As [`join_all`], and each row has the `examples` columns of one match that gives it.
pub fn join_with_examples(
    mut relations: Vec<Relation>,
    output: &VarSet,
    examples: &VarSet,
    control: &Control,
) -> Result<Relation, Error> {
    if relations.iter().any(Relation::is_empty) {
        relations.iter_mut().for_each(|r| *r = r.take(&[]));
    }
    while let Some((first, second)) = next_pair(&relations, output) {
        control.check()?;
        let (a, b) = (&relations[first], &relations[second]);
        let needed = needed(&relations, &[first, second], output);
        let keep = &(&a.vars() | &b.vars()) & &(&needed | examples);
        relations[second] = if (&keep & &a.vars()).is_subset(&b.vars()) {
            b.select(&keep).filter(&b.matching(a)?)
        } else {
            // Duplicates would multiply, unless the other side has one partner at most for them.
            let trimmed = |relation: &Relation, other: &Relation| {
                if other.is_unique_on(&relation.vars()) {
                    return Ok(relation.clone());
                }
                distinct(relation, &(&needed | &other.vars()), examples)
            };
            let a = trimmed(a, b)?;
            a.join(&trimmed(b, &a)?, &keep, control)?
        };
        relations.swap_remove(first);
    }
    let joined = relations.pop().unwrap_or(Relation::of_len(1));
    distinct(&joined, output, examples)
}

fn distinct(relation: &Relation, vars: &VarSet, examples: &VarSet) -> Result<Relation, Error> {
    if examples.is_empty() {
        return relation.project(vars);
    }
    let rows = relation.group(vars)?.1.rows_by_id();
    let kept = relation.select(&(vars | examples)).take(&rows);
    Ok(kept.unique_on(vars & &relation.vars()))
}

/// The variables of the output and of the relations other than `but`.
fn needed(relations: &[Relation], but: &[usize], output: &VarSet) -> VarSet {
    let others = (0..relations.len()).filter(|i| !but.contains(i));
    let vars = others.flat_map(|i| relations[i].vars());
    vars.chain(output.iter().copied()).collect()
}

/// The relation to merge next, and the one to merge it into. An ear goes first: a relation whose
/// shared variables all lie in one other. Among equals, the smaller estimated result wins.
fn next_pair(relations: &[Relation], output: &VarSet) -> Option<(usize, usize)> {
    let vars: Vec<VarSet> = relations.iter().map(Relation::vars).collect();
    let mut best = None;
    for first in 0..relations.len() {
        let shared = &vars[first] & &needed(relations, &[first], &VarSet::new());
        for second in (0..relations.len()).filter(|&second| second != first) {
            let common = &vars[first] & &vars[second];
            let adds = !(&vars[first] & output).is_subset(&vars[second]);
            let rank = match (common == shared, adds, common.is_empty()) {
                (true, false, _) => 0,
                (true, true, false) => 1,
                (false, _, false) => 2,
                (_, _, true) => 3,
            };
            let (a, b) = (&relations[first], &relations[second]);
            let values = common.iter().map(|&var| a.ids(var).domain()).max();
            let size = a.len() as u64 * b.len() as u64 / values.unwrap_or(1).max(1) as u64;
            let candidate = (rank, size, first, second);
            best = Some(best.map_or(candidate, |best| candidate.min(best)));
        }
    }
    best.map(|(_, _, first, second)| (first, second))
}
