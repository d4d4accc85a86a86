//! Semi-join reduction: sets aside rows that join nothing, by bitmaps alone.

use std::collections::BTreeMap;

use eitherway_logic::{Var, VarSet};

use super::Relation;
use crate::{Bits, Ids};

/// Removes from `live` rows with a value that some other relation's live rows lack.
///
/// This is an economy, and may leave rows that are in no match of all relations.
pub fn reduce(relations: &[Relation], live: &mut [Bits]) {
    let mut holders = BTreeMap::<Var, Vec<usize>>::new();
    for (index, relation) in relations.iter().enumerate() {
        for var in relation.vars() {
            holders.entry(var).or_default().push(index);
        }
    }
    holders.retain(|_, holders| holders.len() > 1);
    let mut counts: Vec<usize> = live.iter().map(Bits::count).collect();
    let mut pending: Vec<Var> = holders.keys().copied().collect();

    // Around a cycle rows can keep falling one at a time, so the passes are limited.
    for _ in 0..holders.len() * relations.len() {
        // The most selective filter goes first, since later passes skip the rows that it removed.
        let share = |i: usize| (counts[i] << 10) / relations[i].len().max(1);
        pending.sort_by_key(|var| holders[var].iter().map(|&i| share(i)).min());
        if pending.is_empty() {
            break;
        }
        let var = pending.remove(0);
        let mut order = holders[&var].clone();
        order.sort_by_key(|&i| counts[i]);
        keep_common_values(var, &order, relations, live);
        for i in order {
            let count = live[i].count();
            if std::mem::replace(&mut counts[i], count) > count {
                let affected = |other: &Var| *other != var && holders.contains_key(other);
                let mut others = relations[i].vars();
                others.retain(|other| affected(other) && !pending.contains(other));
                pending.extend(others);
            }
        }
    }
}

fn keep_common_values(var: Var, order: &[usize], relations: &[Relation], live: &mut [Bits]) {
    let keep = |i: usize, live: &mut Bits, values: &Bits| {
        let ids: &[u32] = relations[i].ids(var);
        live.retain(|row| values.contains(ids[row] as usize));
    };
    let mut found: Vec<Bits> = Vec::new();
    for &i in order {
        if let Some(values) = found.last() {
            keep(i, &mut live[i], values);
        }
        let ids = relations[i].ids(var);
        found.push(Bits::of_ids(ids, ids.domain(), Some(&live[i])));
    }
    let Some(common) = found.last() else { return };
    for (&i, values) in order.iter().zip(&found) {
        if values != common {
            keep(i, &mut live[i], common);
        }
    }
}

/// The `live` rows of each relation, less those that [`reduce`] removes.
pub fn reduced(relations: &[Relation], mut live: Vec<Bits>) -> Vec<Relation> {
    reduce(relations, &mut live);
    let pairs = relations.iter().zip(&live);
    pairs
        .map(|(relation, live)| relation.filter(live))
        .collect()
}

/// Renumbers each variable of which few ids are left, since most steps have an array by id.
pub fn close_gaps(relations: &mut [&mut Relation]) {
    let vars: VarSet = relations.iter().flat_map(|r| r.vars()).collect();
    for var in vars {
        let columns = relations.iter_mut().flat_map(|r| &mut r.columns);
        let columns = columns.filter(|(other, _)| *other == var);
        let columns: Vec<&mut Ids> = columns.map(|(_, ids)| ids).collect();
        let domain = columns[0].domain();
        if columns.iter().map(|ids| ids.len()).sum::<usize>() < domain / 4 {
            let mut present = Bits::none(domain);
            columns.iter().for_each(|ids| present.add(&ids.present()));
            for ids in columns {
                *ids = ids.ranked(&present);
            }
        }
    }
}
