//! The natural join of two relations.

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
        let (probe_rows, build_rows) = pairs(probe_keys, &index, keep.len(), control)?;
        let mut joined = probe.select(keep).take(&probe_rows);
        let added = build.select(&(keep - &probe.vars())).take(&build_rows);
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
fn pairs(
    keys: &Ids,
    index: &Groups,
    width: usize,
    control: &Control,
) -> Result<(Vec<u32>, Vec<u32>), Error> {
    let matches = |&key: &u32| index.span(key as usize).len() as u64;
    let count = |morsel: &[u32]| morsel.iter().map(matches).sum();
    let counts: Vec<u64> = keys.par_chunks(MORSEL).map(count).collect();
    let total: u64 = counts.iter().sum();
    // Removing duplicates afterwards takes about five more words a row.
    control.reserve(total.saturating_mul(4 * (width as u64 + 7)))?;
    let total = check_rows(total)?;

    let (mut probe_rows, mut build_rows) = (blanks(total), blanks(total));
    let lengths = counts.iter().map(|&count| count as usize);
    let outputs = pieces(&mut probe_rows, lengths.clone())
        .into_par_iter()
        .zip(pieces(&mut build_rows, lengths));
    let morsels = outputs.zip(keys.par_chunks(MORSEL)).enumerate();
    morsels.for_each(|(morsel, ((probe_rows, build_rows), keys))| {
        let mut next = 0;
        for (row, &key) in (morsel * MORSEL..).zip(keys) {
            for &partner in index.get(key as usize) {
                (probe_rows[next], build_rows[next]) = (row as u32, partner);
                next += 1;
            }
        }
    });
    Ok((probe_rows, build_rows))
}
