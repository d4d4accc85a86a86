//! Reads what each atom needs of its table, and hands that to the kernel.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use eitherway_engines::Rank;
use eitherway_kernel::{
    AtomScan, Bits, Column, Groups, Instance, KeyColumn, Relation, Showing, TableScan, number,
};
use eitherway_logic::{Atom, Var, VarSet};
use eitherway_sql::Scalar;
use rayon::prelude::*;

use super::read::{Held, Passing, read};
use super::settle::best;
use super::show::show;
use super::table::{Prepared, null_key_warning};
use super::uses::{Place, Use, uses_of};
use super::weights::weights;
use crate::expression::{evaluate, evaluate_guarded, inputs};
use crate::wanted::Fixed;
use crate::{Call, Error};

/// A query's rows in the kernel.
pub(crate) struct Scanned {
    pub instance: Instance,
    pub places: Vec<Place>,
    pub warnings: Vec<String>,
    /// Whether each counted row makes witnesses of its own.
    pub bags: bool,
    /// Whether rows were [merged](super::merge) where that was possible.
    pub merged: bool,
}

impl Scanned {
    /// The values, in the rows of `relation`, of an expression over the variables of a branch.
    pub fn evaluate(&self, scalar: &Scalar, place: Place, of: &Relation) -> Result<Column, Error> {
        let input = |var| Ok(self.instance.decode(of, place.var(var))?);
        evaluate(scalar, of.len(), input)
    }
}

/// What a scan may do beside reading.
#[derive(Clone, Copy, Default)]
pub(super) struct Shortcuts<'a> {
    /// Rows that cannot give these values may be left out.
    pub fixed: &'a [Fixed],
    /// The preferences that are yet to be applied, by table.
    pub preferences: Option<&'a BTreeMap<usize, Vec<Rank>>>,
    /// Whether only the aggregates are wanted, and not the rows behind them.
    pub merge: bool,
}

/// Rows that cannot give the `fixed` values may be left out.
pub(crate) fn scan(prepared: &Prepared, fixed: &[Fixed], call: &Call) -> Result<Scanned, Error> {
    let shortcuts = Shortcuts {
        fixed,
        ..Shortcuts::default()
    };
    scan_with(prepared, shortcuts, call)
}

pub(super) fn scan_with(
    prepared: &Prepared,
    shortcuts: Shortcuts,
    call: &Call,
) -> Result<Scanned, Error> {
    let (query, places) = (&prepared.query, Place::all(&prepared.query));
    let (mut uses, mut head, counts) = (Vec::new(), VarSet::new(), query.counts_witnesses());
    // For `MIN` and `MAX` a join is projected to their arguments, which does more than merging.
    let has_join = query.branches.iter().any(|branch| branch.atoms.len() > 1);
    let merged = shortcuts.merge && !query.aggregates.is_empty() && (counts || !has_join);
    let bags = counts || merged;
    for (branch, &place) in query.branches.iter().zip(&places) {
        let mut shown = inputs(branch.head.iter().chain(&branch.residual));
        let arguments = inputs(branch.arguments.iter().flatten());
        let in_head = arguments.iter().filter(|_| !bags);
        // The matches of a bag are told apart by their rows, so its values need no ids.
        if query.tree.is_none() || !branch.is_bag() {
            head.extend(shown.iter().chain(in_head).map(|&var| place.var(var)));
        }
        shown.extend(arguments);
        let own = uses_of(prepared, branch, place, &shown, shortcuts.fixed);
        for (index, mut used) in own.into_iter().enumerate() {
            if merged && (used.atom.counted || !counts) {
                used.merge(index, branch, query);
            }
            uses.push(used);
        }
    }

    let (mut tables, mut warnings) = (Vec::new(), Vec::new());
    let mut atoms: BTreeMap<usize, AtomScan> = BTreeMap::new();
    let mut to_show: BTreeMap<usize, (Held, Passing)> = BTreeMap::new();
    let own = |table| (0..).zip(&uses).filter(move |(_, u)| u.atom.table == table);
    // All at once, since a small table alone would leave cores idle.
    let all = prepared
        .tables
        .par_iter()
        .enumerate()
        .map(|(index, table)| {
            call.progress(&format!("scanning {}", table.info.name));
            read(table, &Vec::from_iter(own(index).map(|(_, u)| u)), call)
        });
    for (index, result) in all.collect::<Vec<_>>().into_iter().enumerate() {
        let (table, (columns, passes)) = (&prepared.tables[index], result?);
        for ((position, used), passing) in own(index).zip(passes) {
            atoms.insert(position, used.scan(passing.rows.clone(), &columns)?);
            let (mut held, shown) = (columns.clone(), inputs(used.shown_terms()));
            held.retain(|column, _| shown.contains(column));
            to_show.insert(position, (held, passing));
        }
        let key_columns = |key: &Vec<usize>| key.iter().map(|c| columns[c].clone()).collect();
        let key: Option<Vec<KeyColumn>> = table.info.key.as_ref().map(key_columns);
        let null_keys = null_rows(key.as_deref().unwrap_or_default());
        warnings.extend(null_key_warning(&table.info.name, null_keys).filter(|_| !table.excerpt));
        tables.push(TableScan {
            rows: table.source.rows(),
            key,
            weights: weights(table, prepared.normalize, &call.control)?,
        });
    }

    call.progress("joining");
    let to_show = Mutex::new(to_show);
    let show = |showing: &Showing| {
        let (position, used) = (showing.atom.0, &uses[showing.atom.0]);
        let mut all = to_show.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = all.remove(&position).expect("each atom is shown once");
        drop(all);
        let table = &prepared.tables[used.atom.table];
        show(table, used, kept, showing, call)
    };
    let best = |table: usize, blocks: &Groups| {
        let ranks = shortcuts.preferences.and_then(|all| all.get(&table));
        ranks
            .map(|ranks| best(&prepared.tables[table], blocks, ranks))
            .transpose()
    };
    let atoms = atoms.into_values().collect();
    Ok(Scanned {
        instance: Instance::new(tables, atoms, &head, best, show, &call.control)?,
        places,
        warnings,
        bags,
        merged,
    })
}

fn null_rows(columns: &[KeyColumn]) -> u64 {
    let whole = columns
        .iter()
        .filter_map(KeyColumn::valid)
        .reduce(|mut a, b| {
            a.intersect(&b);
            a
        });
    whole.map_or(0, |whole| (whole.universe() - whole.count()) as u64)
}

impl Use<'_> {
    fn scan(&self, mut pass: Bits, columns: &Held) -> Result<AtomScan, Error> {
        let input = |column: usize| Ok(columns[&column].values()?);
        for &(term, wanted) in &self.fixed {
            // An expression may fail on rows that join nothing. Then all rows stay.
            if let Ok(values) = evaluate_guarded(term, &pass, input) {
                let ids = number(&[&[values], &[wanted.clone().into()]])?;
                pass.intersect(&ids[0].rows_in(&ids[1].present()));
            }
        }
        let place = self.place;
        let join = |(var, term): &&(Var, Scalar)| {
            let values = match term.as_input() {
                Some(column) => columns[&column].clone(),
                None => evaluate_guarded(term, &pass, input)?.into(),
            };
            Ok((place.var(var.0), values))
        };
        Ok(AtomScan {
            table: self.atom.table,
            atom: Atom {
                name: self.atom.alias.clone(),
                key: self.atom.key.iter().map(|var| place.var(var.0)).collect(),
                vars: self
                    .atom
                    .terms
                    .iter()
                    .map(|(var, _)| place.var(var.0))
                    .collect(),
                consistent: false,
            },
            joins: self.joins.iter().map(join).collect::<Result<_, Error>>()?,
            pass,
        })
    }
}
