//! Reads what each atom needs of its table, and hands that to the kernel.

use std::collections::BTreeMap;

use eitherway_engines::Rank;
use eitherway_kernel::{
    AtomScan, Bits, Column, Groups, Instance, KeyColumn, Relation, TableScan, number,
};
use eitherway_logic::{Atom, AtomId, Var, VarSet};
use eitherway_sql::Scalar;
use rayon::prelude::*;

use super::read::{Passing, Whole, read};
use super::settle::best;
use super::table::{Prepared, null_key_warning};
use super::uses::{Place, Use, uses_of};
use super::weights::weights;
use crate::expression::{evaluate, evaluate_at, evaluate_guarded, inputs};
use crate::wanted::Fixed;
use crate::{Call, Error};

/// A query's rows in the kernel.
pub(crate) struct Scanned {
    pub instance: Instance,
    pub places: Vec<Place>,
    pub warnings: Vec<String>,
}

impl Scanned {
    /// The values, in the rows of `relation`, of an expression over the variables of a branch.
    pub fn evaluate(&self, scalar: &Scalar, place: Place, of: &Relation) -> Result<Column, Error> {
        let input = |var| Ok(self.instance.decode(of, place.var(var))?);
        evaluate(scalar, of.len(), input)
    }
}

/// Rows that cannot give the `fixed` values may be left out.
pub(crate) fn scan(prepared: &Prepared, fixed: &[Fixed], call: &Call) -> Result<Scanned, Error> {
    scan_preferring(prepared, fixed, &BTreeMap::new(), call)
}

/// As [`scan`], with preferences that are yet to be applied to some of the tables.
pub(super) fn scan_preferring(
    prepared: &Prepared,
    fixed: &[Fixed],
    preferences: &BTreeMap<usize, Vec<Rank>>,
    call: &Call,
) -> Result<Scanned, Error> {
    let query = &prepared.query;
    let (mut uses, mut places, mut head) = (Vec::new(), Vec::new(), VarSet::new());
    let mut first_var = 0;
    for branch in &query.branches {
        let first_atom = uses.len();
        let place = Place {
            first_atom,
            first_var,
        };
        let mut shown = inputs(branch.head.iter().chain(&branch.residual));
        let arguments = inputs(branch.arguments.iter().flatten());
        let in_head = arguments.iter().filter(|_| !query.counts_witnesses());
        // The matches of a bag are told apart by their rows, so its values need no ids.
        if query.tree.is_none() || !branch.is_bag() {
            head.extend(shown.iter().chain(in_head).map(|&var| place.var(var)));
        }
        shown.extend(arguments);
        uses.extend(uses_of(prepared, branch, place, &shown, fixed));
        places.push(place);
        first_var += branch.variables.len();
    }

    let (mut tables, mut warnings) = (Vec::new(), Vec::new());
    let mut atoms: BTreeMap<usize, AtomScan> = BTreeMap::new();
    let mut to_show: BTreeMap<usize, Passing> = BTreeMap::new();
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
            to_show.insert(position, passing);
        }
        let key_columns = |key: &Vec<usize>| key.iter().map(|c| columns.keys[c].clone()).collect();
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
    let show = |AtomId(position): AtomId, rows: &Bits| {
        let used = &uses[position];
        let passing = to_show.remove(&position).expect("each atom is shown once");
        let rows = rows.within(&passing.stored);
        let values = evaluate_at(&used.shown_terms(), &rows, passing.shown)?;
        let vars = used.shown.iter().map(|(var, _)| used.place.var(var.0));
        Ok::<_, Error>(vars.zip(values).collect())
    };
    let best = |table: usize, blocks: &Groups| {
        let ranks = preferences.get(&table);
        ranks
            .map(|ranks| best(&prepared.tables[table], blocks, ranks))
            .transpose()
    };
    let atoms = atoms.into_values().collect();
    Ok(Scanned {
        instance: Instance::new(tables, atoms, &head, best, show, &call.control)?,
        places,
        warnings,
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
    fn scan(&self, mut pass: Bits, columns: &Whole) -> Result<AtomScan, Error> {
        let input = |column: usize| columns.typed[&column].clone();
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
                Some(column) => columns.keys[&column].clone(),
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
