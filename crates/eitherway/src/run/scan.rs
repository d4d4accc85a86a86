//! Works out what each atom needs of its table, and hands that to the kernel.

use std::collections::{BTreeMap, BTreeSet};

use arrow::array::ArrayRef;
use eitherway_frontend::{BoundAtom, Branch, Scalar};
use eitherway_kernel::{AtomScan, Bits, Column, Instance, Relation, TableScan, number};
use eitherway_logic::{Atom, AtomId, Var, VarSet};
use rayon::prelude::*;

use super::expression::{evaluate, evaluate_at, evaluate_guarded, inputs};
use super::read::{Columns, Passing, read};
use super::weights::weights;
use crate::Error;
use crate::census::null_key_warning;
use crate::options::Call;
use crate::prepare::Prepared;

/// A query's rows in the kernel.
pub(crate) struct Scanned {
    pub instance: Instance,
    pub places: Vec<Place>,
    pub warnings: Vec<String>,
}

/// The kernel sees the branches of a union side by side. This is where one of them starts.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub first_atom: usize,
    first_var: usize,
}

/// An answer column, and the few values of it that are of interest.
pub(crate) type Fixed = (usize, ArrayRef);

impl Place {
    fn var(self, var: usize) -> Var {
        Var(self.first_var + var)
    }
}

impl Scanned {
    /// The values, in the rows of `relation`, of an expression over the variables of a branch.
    pub fn evaluate(&self, scalar: &Scalar, place: Place, of: &Relation) -> Result<Column, Error> {
        let input = |var| Ok(self.instance.decode(of, place.var(var))?);
        evaluate(scalar, of.len(), input)
    }
}

/// What is needed of one atom.
pub(super) struct Use<'a> {
    pub atom: &'a BoundAtom,
    place: Place,
    pub joins: Vec<&'a (Var, Scalar)>,
    shown: Vec<&'a (Var, Scalar)>,
    pub fixed: Vec<(&'a Scalar, &'a ArrayRef)>,
}

/// Rows that cannot give the `fixed` values may be left out.
pub(crate) fn scan(prepared: &Prepared, fixed: &[Fixed], call: &Call) -> Result<Scanned, Error> {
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
        head.extend(shown.iter().chain(in_head).map(|&var| place.var(var)));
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
        let key_columns = |key: &Vec<usize>| key.iter().map(|c| columns[c].clone()).collect();
        let key: Option<Vec<Column>> = table.info.key.as_ref().map(key_columns);
        let null_keys = null_rows(key.as_deref().unwrap_or_default());
        warnings.extend(null_key_warning(&table.info.name, null_keys));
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
    let atoms = atoms.into_values().collect();
    Ok(Scanned {
        instance: Instance::new(tables, atoms, &head, show, &call.control)?,
        places,
        warnings,
    })
}

fn null_rows(columns: &[Column]) -> u64 {
    let whole = columns.iter().filter_map(Column::valid).reduce(|mut a, b| {
        a.intersect(&b);
        a
    });
    whole.map_or(0, |whole| (whole.universe() - whole.count()) as u64)
}

fn uses_of<'a>(
    prepared: &Prepared,
    branch: &'a Branch,
    place: Place,
    shown: &BTreeSet<usize>,
    fixed: &'a [Fixed],
) -> Vec<Use<'a>> {
    let mut holders = vec![Vec::new(); branch.variables.len()];
    for (index, atom) in branch.atoms.iter().enumerate() {
        atom.terms
            .iter()
            .for_each(|(var, _)| holders[var.0].push(index));
    }
    // An aggregate's argument is read from the rows that it counts, and else the fewer the better.
    let cost = |atom: &BoundAtom| (!atom.counted, prepared.tables[atom.table].source.rows());
    let shower = |var: usize| holders[var].iter().min_by_key(|&&i| cost(&branch.atoms[i]));
    let used = |(index, atom): (usize, &'a BoundAtom)| {
        let terms = || atom.terms.iter();
        let shows = |var: usize| shown.contains(&var) && shower(var) == Some(&index);
        let fixing = |(column, value): &'a Fixed| {
            let var = branch.head[*column].as_input()?;
            Some((&terms().find(|(other, _)| other.0 == var)?.1, value))
        };
        Use {
            atom,
            place,
            joins: terms()
                .filter(|(var, _)| holders[var.0].len() > 1)
                .collect(),
            shown: terms().filter(|(var, _)| shows(var.0)).collect(),
            fixed: fixed.iter().filter_map(fixing).collect(),
        }
    };
    branch.atoms.iter().enumerate().map(used).collect()
}

impl<'a> Use<'a> {
    pub fn shown_terms(&self) -> Vec<&'a Scalar> {
        self.shown.iter().map(|(_, term)| term).collect()
    }

    fn scan(&self, mut pass: Bits, columns: &Columns) -> Result<AtomScan, Error> {
        let input = |column: usize| columns[&column].clone();
        for &(term, wanted) in &self.fixed {
            // An expression may fail on rows that join nothing. Then all rows stay.
            if let Ok(values) = evaluate_guarded(term, &pass, input) {
                let ids = number(&[&[values], &[wanted.clone().into()]])?;
                pass.intersect(&ids[0].rows_in(&ids[1].present()));
            }
        }
        let place = self.place;
        let join = |(var, term): &&(Var, Scalar)| {
            Ok((place.var(var.0), evaluate_guarded(term, &pass, input)?))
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
