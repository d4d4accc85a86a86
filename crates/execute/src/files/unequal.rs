//! The witnesses of a branch whose tables are joined on inequalities alone.
//!
//! In `supplier s JOIN customer c ON c.balance BETWEEN s.balance - 1 AND s.balance + 1` the atoms
//! share no variable, so their join is a cross product, of which the residual keeps a sliver. Instead
//! each *part*, a set of atoms that equalities link, has its witnesses listed alone. The two parts
//! with the fewest pairs in the bands between them are then joined, until one is left.

use std::ops::Bound::{Excluded, Included, Unbounded};

use datafusion_expr::Operator::{self, Gt, GtEq, Lt, LtEq};
use eitherway_kernel::{Band, Choices, Pairing, Relation, Trace};
use eitherway_logic::{AtomId, Var, VarSet};
use eitherway_sql::{Branch, Expression, Op, Scalar};

use super::scan::Scanned;
use super::uses::Place;
use crate::{Call, Error};

/// A conjunct of the residual: `less < greater`, or `<=`.
struct Inequality {
    less: Scalar,
    greater: Scalar,
    strict: bool,
}

/// All witnesses of a branch that pass its residual, and maybe others.
pub(super) fn candidates(
    scanned: &Scanned,
    branch: &Branch,
    place: Place,
    atoms: &[(AtomId, Trace)],
    choices: &Choices,
    call: &Call,
) -> Result<Relation, Error> {
    let (instance, control) = (&scanned.instance, &call.control);
    let groups = linked(branch);
    let mut inequalities = Vec::new();
    if let (Some(residual), [_, _, ..]) = (&branch.residual, &groups[..]) {
        for conjunct in residual.expression().operands_of(&Op::And) {
            inequalities.extend(Inequality::of(&conjunct)?);
        }
    }
    if inequalities.is_empty() {
        return Ok(instance.witnesses(atoms, choices, control)?);
    }

    let mut parts: Vec<(VarSet, Relation)> = Vec::new();
    for (vars, members) in groups {
        let atoms: Vec<_> = members.iter().map(|&atom| atoms[atom]).collect();
        parts.push((vars, instance.witnesses(&atoms, choices, control)?));
    }
    while parts.len() > 1 {
        // The smaller side of a pair is the one that is sorted.
        parts.sort_by_key(|(_, witnesses)| witnesses.len());
        let mut best: Option<(u64, usize, usize, Pairing)> = None;
        for (first, second) in (1..parts.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let sides = [&parts[first], &parts[second]];
            let bands = inequalities
                .iter()
                .filter_map(|x| x.band(sides, scanned, place));
            let pairing = Pairing::new(&sides[0].1, &sides[1].1, bands.collect());
            let count = match parts.len() {
                2 => 0,
                _ => pairing.count(control)?,
            };
            if best.as_ref().is_none_or(|(least, ..)| count < *least) {
                best = Some((count, first, second, pairing));
            }
        }
        let (_, first, second, pairing) = best.expect("two parts make a pair");
        let vars = &parts.swap_remove(second).0 | &parts[first].0;
        parts[first] = (vars, instance.pair(&pairing, choices, control)?);
    }
    Ok(parts.remove(0).1)
}

/// The variables and the atoms of each part.
fn linked(branch: &Branch) -> Vec<(VarSet, Vec<usize>)> {
    let mut groups: Vec<(VarSet, Vec<usize>)> = Vec::new();
    for (index, atom) in branch.atoms.iter().enumerate() {
        let (own, mut group) = (atom.vars(), (atom.vars(), vec![index]));
        for (vars, atoms) in groups.extract_if(.., |(vars, _)| !vars.is_disjoint(&own)) {
            group.0.extend(vars);
            group.1.extend(atoms);
        }
        groups.push(group);
    }
    groups
}

impl Inequality {
    fn of(conjunct: &Expression) -> Result<Option<Self>, Error> {
        let (op, less, greater): (&Operator, _, _) = match (conjunct.op(), conjunct.args()) {
            (Op::Binary(op @ (Lt | LtEq)), [a, b]) | (Op::Binary(op @ (Gt | GtEq)), [b, a]) => {
                (op, a, b)
            }
            _ => return Ok(None),
        };
        let compiled = |side: &Expression| Scalar::new(side.clone(), &|_| String::new());
        Ok(Some(Self {
            less: compiled(less)?,
            greater: compiled(greater)?,
            strict: matches!(op, Lt | Gt),
        }))
    }

    /// The band of values from the first part and bounds from the second, if one side reads each.
    ///
    /// There is none either if a side fails for some row. An earlier conjunct may guard it, and the
    /// residual raises the error if none does.
    fn band(
        &self,
        parts: [&(VarSet, Relation); 2],
        scanned: &Scanned,
        place: Place,
    ) -> Option<Band> {
        let reads = |side: &Scalar, part: usize| {
            let is_own = |&var: &usize| parts[part].0.contains(&Var(var));
            !side.inputs().is_empty() && side.inputs().iter().all(is_own)
        };
        let values_are_less = reads(&self.less, 0);
        let sides = match values_are_less {
            true => [&self.less, &self.greater],
            false => [&self.greater, &self.less],
        };
        if !reads(sides[0], 0) || !reads(sides[1], 1) {
            return None;
        }
        let array = |part: usize| {
            scanned
                .evaluate(sides[part], place, &parts[part].1)
                .ok()?
                .concat()
                .ok()
        };
        let (values, bounds) = (array(0)?, array(1)?);
        let bounds = if self.strict {
            Excluded(&bounds)
        } else {
            Included(&bounds)
        };
        match values_are_less {
            true => Band::between(&values, Unbounded, bounds).ok(),
            false => Band::between(&values, bounds, Unbounded).ok(),
        }
    }
}
