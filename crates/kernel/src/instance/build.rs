//! From scanned columns to an instance.
//!
//! Join columns are numbered first, and rows that join nothing are set aside. Only then are keys
//! searched for conflicts and output columns looked at, so both cost little after a selective
//! filter.

use std::collections::BTreeMap;

use eitherway_logic::{Atom, AtomId, Query, Var, VarSet};
use eitherway_solve::Control;
use rayon::prelude::*;

use super::{AtomRows, Conflicts, Instance, Showing, Shown, Weights};
use crate::relation::{close_gaps, reduce};
use crate::{Bits, Column, Error, Groups, Ids, KeyColumn, Relation, number, number_rows};

/// What the kernel needs of a table.
pub struct TableScan {
    /// The number of rows.
    pub rows: usize,
    /// The key columns, or `None` for a table that is trusted.
    pub key: Option<Vec<KeyColumn>>,
    /// The rows' probabilities, if they are not uniform.
    pub weights: Option<Weights>,
}

/// What the kernel needs of one use of a table.
pub struct AtomScan {
    /// The index of its table.
    pub table: usize,
    /// Its variables.
    pub atom: Atom,
    /// The rows that pass its filter.
    pub pass: Bits,
    /// The values of the variables that another atom has too. NULL joins nothing.
    pub joins: Vec<(Var, KeyColumn)>,
}

/// Variables that occur in the same atoms, alike in or out of their keys, and alike in or out of
/// the head. One id serves them all, so a composite key costs no more than a simple one.
struct Bundle {
    vars: Vec<Var>,
    atoms: Vec<usize>,
}

/// The ids of columns that were numbered for a join, for a key that has the same columns.
pub(super) struct Numbered {
    pub columns: Vec<Column>,
    pub ids: Ids,
}

/// The rows of each atom, those of them that may be in a witness, and the conflicts of each table.
struct Live {
    relations: Vec<Relation>,
    live: Vec<Bits>,
    conflicts: Vec<Conflicts>,
}

impl Instance {
    /// Numbers and reduces the scanned rows.
    ///
    /// `best(table, blocks)` may give the positions in `blocks.rows()` that are to remain: one or more
    /// of each block. It sees only the blocks that have a live row.
    pub fn new<E: From<Error> + Send>(
        tables: Vec<TableScan>,
        mut scans: Vec<AtomScan>,
        head: &VarSet,
        mut best: impl FnMut(usize, &Groups) -> Result<Option<Bits>, E>,
        show: impl Fn(&Showing) -> Result<Shown, E> + Sync,
        control: &Control,
    ) -> Result<Self, E> {
        let bundles = bundles(&scans, head);
        let query = bundled_query(&tables, &scans, head, &bundles);
        let mut live = live_rows(tables, &mut scans, &bundles, control)?;
        let tables = live.conflicts.iter().enumerate();
        let kept = tables.map(|(table, conflicts)| best(table, &conflicts.blocks));
        let kept: Vec<_> = kept.collect::<Result<_, E>>()?;
        if kept.iter().any(Option::is_some) {
            live.keep(&scans, &kept);
        }
        let (atoms, tables) = live.finish(&scans);
        let leaders = bundles
            .iter()
            .flat_map(|b| b.vars.iter().map(|&v| (v, b.vars[0])));
        let mut instance = Self {
            query,
            leaders: leaders.collect(),
            atoms,
            tables,
            shown: BTreeMap::new(),
        };
        let shown = |(index, own): (usize, &AtomRows)| {
            control.check().map_err(Error::from)?;
            let (atom, rows) = (AtomId(index), &own.live);
            show(&Showing { atom, rows, own })
        };
        let shown: Vec<_> = instance.atoms.par_iter().enumerate().map(shown).collect();
        for ((index, rows), shown) in instance.atoms.iter_mut().enumerate().zip(shown) {
            let Shown { values, positions } = shown?;
            if let Some(positions) = positions {
                rows.keep(&positions, &instance.tables[rows.table]);
            }
            for (var, values) in values {
                instance.shown.insert(var, (AtomId(index), values));
            }
        }
        for bundle in bundles.iter().filter(|b| head.contains(&b.vars[0])) {
            if let [atom] = bundle.atoms[..] {
                let values = bundle.vars.iter().map(|var| instance.shown[var].1.clone());
                let relation = &mut instance.atoms[atom].relation;
                let ids = number_rows(&values.collect::<Vec<_>>(), relation.len())?;
                *relation = relation.clone().with(bundle.vars[0], ids);
            }
        }
        Ok(instance)
    }
}

fn bundles(scans: &[AtomScan], head: &VarSet) -> Vec<Bundle> {
    let mut uses = BTreeMap::<Var, Vec<(usize, bool)>>::new();
    for (index, scan) in scans.iter().enumerate() {
        for &var in &scan.atom.vars {
            let in_key = scan.atom.key.contains(&var);
            uses.entry(var).or_default().push((index, in_key));
        }
    }
    let mut alike = BTreeMap::<_, Vec<Var>>::new();
    for (var, uses) in uses {
        let likeness = (uses, head.contains(&var));
        alike.entry(likeness).or_default().push(var);
    }
    let bundle = |((uses, _), vars): ((Vec<(usize, bool)>, bool), _)| Bundle {
        vars,
        atoms: uses.into_iter().map(|(atom, _)| atom).collect(),
    };
    alike.into_iter().map(bundle).collect()
}

/// A variable that is in one atom and not in the head matters only as part of a declared key.
fn bundled_query(
    tables: &[TableScan],
    scans: &[AtomScan],
    head: &VarSet,
    bundles: &[Bundle],
) -> Query {
    let matters = |bundle: &&Bundle| {
        let (var, scan) = (&bundle.vars[0], &scans[bundle.atoms[0]]);
        let in_key = tables[scan.table].key.is_some() && scan.atom.key.contains(var);
        bundle.atoms.len() > 1 || head.contains(var) || in_key
    };
    let kept: VarSet = bundles.iter().filter(matters).map(|b| b.vars[0]).collect();
    let atom = |scan: &AtomScan| Atom {
        key: &scan.atom.key & &kept,
        vars: &scan.atom.vars & &kept,
        ..scan.atom.clone()
    };
    Query {
        atoms: scans.iter().map(atom).collect(),
        head: head & &kept,
    }
}

fn live_rows(
    tables: Vec<TableScan>,
    scans: &mut [AtomScan],
    bundles: &[Bundle],
    control: &Control,
) -> Result<Live, Error> {
    let mut live: Vec<Bits> = scans.iter().map(|scan| scan.pass.clone()).collect();
    for (scan, live) in scans.iter().zip(&mut live) {
        let valid = scan.joins.iter().filter_map(|(_, values)| values.valid());
        valid.for_each(|valid| live.intersect(&valid));
        if let Some(weights) = &tables[scan.table].weights {
            live.retain(|row| weights.row[row] > 0.0);
        }
    }

    let whole = |scan: &AtomScan| Relation::of_len(tables[scan.table].rows);
    let mut relations: Vec<Relation> = scans.iter().map(whole).collect();
    let mut numbered: Vec<Vec<Numbered>> = tables.iter().map(|_| Vec::new()).collect();
    for bundle in bundles.iter().filter(|bundle| bundle.atoms.len() > 1) {
        let mut columns = |&atom: &usize| {
            let joins = &mut scans[atom].joins;
            joins.sort_by_key(|(var, _)| *var);
            let own = joins.extract_if(.., |(var, _)| bundle.vars.contains(var));
            own.map(|(_, values)| values.chunks).collect()
        };
        let sides: Vec<Vec<Column>> = bundle.atoms.iter().map(&mut columns).collect();
        control.reserve(sides.iter().map(|side| 16 * side[0].rows() as u64).sum())?;
        let ids = number(&sides.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        for ((&atom, columns), ids) in bundle.atoms.iter().zip(sides).zip(ids) {
            relations[atom] = relations[atom].clone().with(bundle.vars[0], ids.clone());
            let table = scans[atom].table;
            let key = tables[table].key.as_deref().unwrap_or_default();
            if columns
                .iter()
                .all(|column| key.iter().any(|k| k.chunks.is(column)))
            {
                numbered[table].push(Numbered { columns, ids });
            }
        }
    }
    reduce(&relations, &mut live);

    let scans = &*scans;
    let find = |(index, (table, numbered)): (usize, (TableScan, Vec<Numbered>))| {
        control.check()?;
        let mut used = Bits::none(table.rows);
        let uses = scans.iter().zip(&live).filter(|(s, _)| s.table == index);
        uses.for_each(|(_, live)| used.add(live));
        Conflicts::find(table, &numbered, &used)
    };
    let tables = tables.into_par_iter().zip(numbered).enumerate();
    let conflicts = tables.map(find).collect::<Result<_, _>>()?;
    Ok(Live {
        relations,
        live,
        conflicts,
    })
}

impl Live {
    /// Goes on as if each table had, of the rows of its conflicts, only those that are `kept`.
    fn keep(&mut self, scans: &[AtomScan], kept: &[Option<Bits>]) {
        for (scan, live) in scans.iter().zip(&mut self.live) {
            let rows = self.conflicts[scan.table].blocks.rows();
            let dropped = kept[scan.table]
                .iter()
                .flat_map(|kept| kept.complement().members());
            dropped.for_each(|at| live.remove(rows[at as usize] as usize));
        }
        reduce(&self.relations, &mut self.live);
        for (table, conflicts) in self.conflicts.iter_mut().enumerate() {
            let uses = scans
                .iter()
                .zip(&self.live)
                .filter(|(s, _)| s.table == table);
            let is_used = |row: u32| uses.clone().any(|(_, live)| live.contains(row as usize));
            conflicts.keep(kept[table].as_ref(), is_used);
        }
    }

    fn finish(self, scans: &[AtomScan]) -> (Vec<AtomRows>, Vec<Conflicts>) {
        let Self {
            relations,
            live,
            conflicts,
        } = self;
        let rows = |((scan, relation), live): ((&AtomScan, Relation), Bits)| {
            let positions = conflicts[scan.table].positions(&live);
            AtomRows {
                table: scan.table,
                relation: relation.filter(&live),
                sure: conflicts[scan.table].sure(&positions),
                positions,
                live,
            }
        };
        let mut atoms: Vec<_> = scans.iter().zip(relations).zip(live).map(rows).collect();
        let mut relations: Vec<_> = atoms.iter_mut().map(|atom| &mut atom.relation).collect();
        close_gaps(&mut relations);
        (atoms, conflicts)
    }
}
