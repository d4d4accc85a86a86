//! The natural join of two relations.

use std::ops::Range;

use eitherway_logic::VarSet;
use eitherway_solve::Control;
use rayon::prelude::*;

use super::Relation;
use crate::error::check_rows;
use crate::parallel::{MORSEL, blanks, gather, pieces, scatter};
use crate::{Error, Groups, Ids};

impl Relation {
    /// Every pair of rows that agree on the shared variables, with the columns in `keep`.
    pub(crate) fn join(
        &self,
        other: &Self,
        keep: &VarSet,
        control: &Control,
    ) -> Result<Self, Error> {
        control.reserve(4 * ((self.len + other.len) * keep.len()) as u64)?;
        let (own, others) = self.keys(other)?;
        let mut sides = [(self, &own), (other, &others)];
        sides.sort_by_key(|(relation, _)| relation.len);
        // Most joins are on a key of one side, and then each row of the other needs one lookup.
        for [(build, build_keys), (probe, probe_keys)] in [sides, [sides[1], sides[0]]] {
            let present = build_keys.present();
            if present.count() == build.len {
                let matched = probe_keys.rows_in(&present);
                let added = build.select(&(keep - &probe.vars()));
                let mut joined = probe.select(keep).filter(&matched);
                joined.extend_by_key(&added, build_keys, &probe_keys.filter(&matched));
                return Ok(joined);
            }
        }
        let [(build, build_keys), (probe, probe_keys)] = sides;
        let index = Groups::by_id(build_keys);
        let keys: &[u32] = probe_keys;
        let partners = |row: usize| std::iter::once(index.get(keys[row] as usize));
        probe.paired(build, partners, keep, control)
    }

    /// Each row with each of its `partners` in `other`, which come in runs, and the columns in `keep`.
    pub(crate) fn paired<'a, I: Iterator<Item = &'a [u32]>>(
        &self,
        other: &Self,
        partners: impl Fn(usize) -> I + Sync,
        keep: &VarSet,
        control: &Control,
    ) -> Result<Self, Error> {
        let (own_rows, other_rows) = pairs(self.len, partners, keep.len(), control)?;
        let mut joined = self.select(keep).take(&own_rows);
        let added = other.select(&(keep - &self.vars())).take(&other_rows);
        joined.columns.extend(added.columns);
        let both = self.unique.as_ref().zip(other.unique.as_ref());
        joined.unique = both.map(|(a, b)| a | b).filter(|u| u.is_subset(keep));
        Ok(joined)
    }

    /// Adds the columns of `added`, whose rows have the distinct `keys`, at the `wanted` keys.
    fn extend_by_key(&mut self, added: &Relation, keys: &Ids, wanted: &Ids) {
        match &added.columns[..] {
            [] => {}
            [(var, ids)] => {
                let (by, values): (&[u32], &[u32]) = (keys, ids);
                let entry = |row: usize| Some((by[row], values[row]));
                let by_key = scatter(keys.domain(), 0, by.len(), entry);
                let found = Ids::new(gather(&by_key, wanted), ids.domain());
                self.columns.push((*var, found));
            }
            _ => {
                let rows = gather(&keys.rows_by_id(), wanted);
                self.columns.extend(added.take(&rows).columns);
            }
        }
    }
}

/// The row numbers of all matching pairs. They are counted first, so that a join that would not
/// fit in memory is refused before it starts.
fn pairs<'a, I: Iterator<Item = &'a [u32]>>(
    rows: usize,
    partners: impl Fn(usize) -> I + Sync,
    width: usize,
    control: &Control,
) -> Result<(Vec<u32>, Vec<u32>), Error> {
    let counts = count_pairs(rows, &partners, control)?;
    let total: u64 = counts.iter().sum();
    // Removing duplicates afterwards takes about five more words a row.
    control.reserve(total.saturating_mul(4 * (width as u64 + 7)))?;
    let total = check_rows(total)?;

    let (mut probe_rows, mut build_rows) = (blanks(total), blanks(total));
    let lengths = counts.iter().map(|&count| count as usize);
    let outputs = pieces(&mut probe_rows, lengths.clone())
        .into_par_iter()
        .zip(pieces(&mut build_rows, lengths));
    outputs
        .enumerate()
        .for_each(|(index, (probe_rows, build_rows))| {
            let mut next = 0;
            for row in morsel(index, rows) {
                for &partner in partners(row).flatten() {
                    (probe_rows[next], build_rows[next]) = (row as u32, partner);
                    next += 1;
                }
            }
        });
    Ok((probe_rows, build_rows))
}

/// The number of pairs that each morsel of rows is in.
pub fn count_pairs<'a, I: Iterator<Item = &'a [u32]>>(
    rows: usize,
    partners: impl Fn(usize) -> I + Sync,
    control: &Control,
) -> Result<Vec<u64>, Error> {
    let count = |index: usize| {
        control.check()?;
        let runs = morsel(index, rows).flat_map(&partners);
        Ok(runs.map(|run| run.len() as u64).sum())
    };
    (0..rows.div_ceil(MORSEL))
        .into_par_iter()
        .map(count)
        .collect()
}

fn morsel(index: usize, rows: usize) -> Range<usize> {
    index * MORSEL..rows.min((index + 1) * MORSEL)
}
