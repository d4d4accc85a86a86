//! Random queries and tables of integers, and the definition that the kernel must meet.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Int64Array};
use arrow::datatypes::Int64Type;
use eitherway_logic::{Atom, AtomId, Query, Var};
use eitherway_solve::Control;
use fastrand::Rng;

use crate::{AtomScan, Bits, Column, Error, Instance, Relation, Showing, Shown, TableScan};

/// A value for each of the atom's variables, and whether the row passes the atom's filter.
pub type Row = (Vec<i64>, bool);

type Key<'a> = Result<&'a [i64], usize>;

pub struct Table {
    vars: Vec<usize>,
    /// The length of the key; none for a trusted table.
    key: Option<usize>,
    rows: Vec<Row>,
}

pub struct Case {
    tables: Vec<Table>,
    head: Vec<usize>,
}

/// Shapes with cycles of attacks, which chance alone seldom makes.
const SHAPES: [&[(&[usize], usize)]; 6] = [
    &[(&[0, 1], 1), (&[1, 0], 1)],
    &[(&[0, 1], 1), (&[1, 2], 1), (&[2, 0], 1)],
    &[(&[0, 1], 1), (&[1, 2, 0], 2)],
    &[(&[0, 2], 1), (&[1, 2], 1)],
    &[(&[3, 4], 1), (&[4, 0, 1], 2), (&[4, 1, 0], 2)],
    &[(&[0, 1], 1), (&[1, 0], 1), (&[1, 2], 1), (&[2, 1], 1)],
];

impl Case {
    /// A query with about `matches` planted matches, over values below `domain`.
    pub fn random(rng: &mut Rng, matches: usize, domain: i64) -> Self {
        let table = |vars: Vec<usize>, key| Table {
            vars,
            key,
            rows: Vec::new(),
        };
        let mut tables: Vec<Table> = match rng.u8(..3) {
            0 => SHAPES[rng.usize(..6)]
                .iter()
                .map(|(v, k)| table(v.to_vec(), Some(*k)))
                .collect(),
            _ => (0..rng.usize(1..=4))
                .map(|_| {
                    let mut vars: Vec<usize> = (0..5).collect();
                    rng.shuffle(&mut vars);
                    vars.truncate(rng.usize(1..=3));
                    let key = (rng.u8(..6) > 0).then(|| rng.usize(1..=vars.len().min(2)));
                    table(vars, key)
                })
                .collect(),
        };
        let used: BTreeSet<usize> = tables.iter().flat_map(|t| t.vars.clone()).collect();
        let head = used.into_iter().filter(|_| rng.u8(..4) == 0).collect();
        let (spread, failing) = (
            if rng.bool() { 1 } else { 1 << 40 },
            [0, 1, 7][rng.usize(..3)],
        );
        let domains = [(); 5].map(|()| rng.i64(1 + domain / 8..=domain));
        for _ in 0..matches {
            let values = domains.map(|domain| rng.i64(0..domain) * spread);
            for table in &mut tables {
                let row = (
                    table.vars.iter().map(|&v| values[v]).collect(),
                    rng.u8(..10) >= failing,
                );
                if rng.u8(..10) > 0 && !table.rows.contains(&row) {
                    table.rows.push(row);
                }
            }
        }
        Self { tables, head }
    }

    /// Whether each atom joins the one before, so that the plain join stays small.
    pub fn is_chain(&self) -> bool {
        let mut pairs = self.tables.windows(2);
        pairs.all(|pair| pair[0].vars.iter().any(|var| pair[1].vars.contains(var)))
    }

    pub fn query(&self) -> Query {
        let atom = |table: &Table| {
            let vars = |length: usize| table.vars[..length].iter().map(|&v| Var(v)).collect();
            Atom {
                name: String::new(),
                key: vars(table.key.unwrap_or(table.vars.len())),
                vars: vars(table.vars.len()),
                consistent: false,
            }
        };
        Query {
            atoms: self.tables.iter().map(atom).collect(),
            head: self.head.iter().map(|&v| Var(v)).collect(),
        }
    }

    pub fn instance(&self) -> Instance {
        let query = self.query();
        let columns = |table: &Table| -> Vec<(Var, Column)> {
            let column = |(i, &var): (usize, &usize)| {
                let values = table.rows.iter().map(|row| row.0[i]);
                let array: ArrayRef = Arc::new(Int64Array::from_iter_values(values));
                (Var(var), array.into())
            };
            table.vars.iter().enumerate().map(column).collect()
        };
        let columns: Vec<_> = self.tables.iter().map(columns).collect();
        let (query, columns) = (&query, &columns);
        let holders = |var| {
            query
                .atom_ids()
                .filter(move |a| columns[a.0].iter().any(|c| c.0 == var))
        };
        let (mut tables, mut atoms) = (Vec::new(), Vec::new());
        for (index, (table, own)) in self.tables.iter().zip(columns).enumerate() {
            tables.push(TableScan {
                rows: table.rows.len(),
                key: table
                    .key
                    .map(|k| own[..k].iter().map(|c| c.1.clone().into()).collect()),
                weights: None,
            });
            atoms.push(AtomScan {
                table: index,
                atom: query.atoms[index].clone(),
                pass: Bits::from_fn(table.rows.len(), |row| table.rows[row].1),
                joins: own
                    .iter()
                    .filter(|c| holders(c.0).count() > 1)
                    .map(|c| (c.0, c.1.clone().into()))
                    .collect(),
            });
        }
        let show = |&Showing { atom, rows, .. }: &Showing| {
            let shows = |var| query.head.contains(&var) && holders(var).next() == Some(atom);
            let shown = columns[atom.0].iter().filter(|c| shows(c.0));
            let values = shown.map(|(var, values)| Ok((*var, values.filter(rows)?)));
            Ok::<_, Error>(Shown {
                values: values.collect::<Result<_, Error>>()?,
                positions: None,
            })
        };
        Instance::new(
            tables,
            atoms,
            &query.head,
            |_, _| Ok(None),
            show,
            &Control::default(),
        )
        .unwrap()
    }

    /// The head's values in each row of `relation`.
    pub fn decode(&self, instance: &Instance, relation: &Relation) -> Vec<Vec<i64>> {
        let column = |&var: &usize| {
            instance
                .decode(relation, Var(var))
                .unwrap()
                .concat()
                .unwrap()
        };
        let columns: Vec<ArrayRef> = self.head.iter().map(column).collect();
        let row = |row| {
            columns
                .iter()
                .map(|c| c.as_primitive::<Int64Type>().value(row))
                .collect()
        };
        (0..relation.len()).map(row).collect()
    }

    /// Whether some row of an atom fails its filter.
    pub fn filters(&self, atom: AtomId) -> bool {
        let table = &self.tables[atom.0];
        table.key.is_some() && table.rows.iter().any(|row| !row.1)
    }

    /// The rows of each table by their key, or by their number if it has none.
    fn blocks(&self) -> BTreeMap<(usize, Key<'_>), Vec<&Row>> {
        let mut blocks = BTreeMap::<_, Vec<&Row>>::new();
        for (index, table) in self.tables.iter().enumerate() {
            for (number, row) in table.rows.iter().enumerate() {
                let key = table.key.map(|k| &row.0[..k]).ok_or(number);
                blocks.entry((index, key)).or_default().push(row);
            }
        }
        blocks
    }

    /// The number of repairs, unless they are too many to list.
    pub fn repairs(&self) -> Option<usize> {
        let mut sizes = self.blocks().into_values().map(|rows| rows.len());
        sizes.try_fold(1, |n, size| Some(n * size).filter(|&n| n <= 300))
    }

    /// Each possible answer with the share of repairs that give it, unless repairs are too many.
    pub fn truth(&self) -> Option<BTreeMap<Vec<i64>, f64>> {
        let (blocks, total) = (self.blocks(), self.repairs()?);
        let mut counts = BTreeMap::<Vec<i64>, usize>::new();
        for mut choice in 0..total {
            let mut repair = vec![Vec::new(); self.tables.len()];
            for ((table, _), rows) in &blocks {
                repair[*table].push(rows[choice % rows.len()]);
                choice /= rows.len();
            }
            self.evaluate(&repair)
                .into_iter()
                .for_each(|a| *counts.entry(a).or_default() += 1);
        }
        Some(
            counts
                .into_iter()
                .map(|(a, n)| (a, n as f64 / total as f64))
                .collect(),
        )
    }

    /// The answers on all rows at once. Without self-joins, those are the possible ones.
    pub fn plain_answers(&self) -> BTreeSet<Vec<i64>> {
        self.evaluate(
            &self
                .tables
                .iter()
                .map(|t| t.rows.iter().collect())
                .collect::<Vec<_>>(),
        )
    }

    fn evaluate(&self, rows: &[Vec<&Row>]) -> BTreeSet<Vec<i64>> {
        let mut matches = BTreeSet::from([[None; 5]]);
        for (index, (table, rows)) in self.tables.iter().zip(rows).enumerate() {
            let later = |var| {
                self.tables[index + 1..]
                    .iter()
                    .any(|t| t.vars.contains(&var))
            };
            let needed: [bool; 5] = std::array::from_fn(|v| later(v) || self.head.contains(&v));
            let extend = |mut values: [Option<i64>; 5], row: &Row| {
                let mut pairs = table.vars.iter().zip(&row.0);
                let fits = row.1 && pairs.all(|(&var, &v)| *values[var].get_or_insert(v) == v);
                fits.then(|| std::array::from_fn(|var| values[var].filter(|_| needed[var])))
            };
            matches = matches
                .iter()
                .flat_map(|&m| rows.iter().filter_map(move |r| extend(m, r)))
                .collect();
        }
        matches
            .iter()
            .map(|m| self.head.iter().map(|&v| m[v].unwrap()).collect())
            .collect()
    }
}
