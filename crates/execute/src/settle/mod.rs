//! Preferences and decisions. Both only take rows out of a block, before a query sees the table.
//!
//! ```text
//! id  updated  city
//! 1   May      Rome    `updated DESC` leaves this row alone: key 1 is settled
//! 1   April    Pisa
//! 2   May      Oslo    it leaves both of these, and a decision may keep one
//! 2   May      Bergen
//! ```
//!
//! A decision lists the rows that a person chose among. It *holds* while each of those is still
//! there, and no other row is among the best of the block. Then it overrides the preference.

pub(crate) mod preference;
pub mod worksheet;

use std::collections::BTreeMap;

use arrow::array::new_null_array;
use eitherway_engines::{Candidate, Rank, Settling};
use eitherway_sources::cell_text;
use eitherway_sql::{Statement, TableInfo, find_name};

use crate::findings::Stale;
use crate::store::Store;
use crate::wanted::typed;
use crate::words::counted;
use crate::{Call, Declaration, Declarations, Error};
use worksheet::{Cells, Decision};

/// The most keys that a warning names.
const MOST_NAMED: usize = 5;

/// The preference and the decisions of one table, bound to its columns.
pub(crate) struct Rules<'a> {
    table: TableInfo,
    pub ranks: Vec<Rank>,
    /// At most one for each key.
    pub choices: Vec<Choice<'a>>,
}

/// A decision, with its cells in the order of the table's columns.
pub(crate) struct Choice<'a> {
    pub decision: &'a Decision,
    pub key: Cells,
    /// Empty if the table no longer has the columns or the key that it had.
    pub rows: Vec<Cells>,
}

/// What became of a table's decisions.
pub(crate) struct Applied {
    pub held: u64,
    pub stale: Vec<Stale>,
}

/// Applies the preference and the decisions of an open table, if it has any.
pub(crate) fn settle(
    store: &mut dyn Store,
    table: usize,
    declared: &Declarations,
    call: &Call,
) -> Result<Option<Applied>, Error> {
    let Some(rules) = Rules::of(store, table, declared)? else {
        return Ok(None);
    };
    call.progress(&format!("settling {}", rules.table.name));
    let held = store.settle(table, &rules, call)?;
    let stale = rules.stale(&held);
    Ok(Some(Applied {
        held: (held.len() - stale.len()) as u64,
        stale,
    }))
}

/// Settles the open tables, which are those of `statement`.
pub(crate) fn settle_all(
    store: &mut dyn Store,
    statement: &Statement,
    declared: &Declarations,
    call: &Call,
) -> Result<(), Error> {
    if !declared.tables.iter().any(|table| declared.settles(table)) {
        return Ok(());
    }
    // A rule states keys of its own.
    if statement.is_rule() {
        store.bind(statement)?;
    }
    (0..store.describe().len()).try_for_each(|table| settle(store, table, declared, call).map(drop))
}

impl Declarations {
    pub(crate) fn decisions_on<'a>(
        &'a self,
        table: &Declaration,
    ) -> impl Iterator<Item = &'a Decision> {
        let name = table.name.to_lowercase();
        (self.decisions.iter()).filter(move |decision| decision.table.to_lowercase() == name)
    }

    /// Whether this table has a preference or a decision.
    pub(crate) fn settles(&self, table: &Declaration) -> bool {
        table.prefer.is_some() || self.decisions_on(table).next().is_some()
    }

    /// A warning for each table that has decisions and is not declared.
    pub(crate) fn stray_decisions(&self) -> Vec<String> {
        let mut strays = BTreeMap::new();
        for decision in &self.decisions {
            *strays.entry(&decision.table).or_insert(0) += 1;
        }
        strays.retain(|name, _| {
            let name = name.to_lowercase();
            !self.tables.iter().any(|t| t.name.to_lowercase() == name)
        });
        let warning = |(name, count)| {
            let decisions = counted(count, "decision");
            format!("no table `{name}` is declared, so {decisions} on it had no effect")
        };
        strays.into_iter().map(warning).collect()
    }
}

impl<'a> Rules<'a> {
    /// Those of an open table, if it has any.
    pub fn of(
        store: &dyn Store,
        table: usize,
        declared: &'a Declarations,
    ) -> Result<Option<Self>, Error> {
        let Some(declaration) = store.declaration(table).filter(|t| declared.settles(t)) else {
            return Ok(None);
        };
        let table = store.describe().swap_remove(table).info;
        if table.key.is_none() {
            // A rule may take a table as it is, whatever key was declared.
            if declaration.key.is_some() {
                return Ok(None);
            }
            let name = &declaration.name;
            let what = declaration
                .prefer
                .as_ref()
                .map_or("decisions", |_| "a preference");
            return Err(Error::usage(format!(
                "table `{name}` has {what}, but no key whose rows to choose among\n  \
                 declare one with -k {name}=COLUMN"
            )));
        }
        let ranks = declaration.prefer.as_deref();
        let ranks = ranks
            .map(|text| preference::bind(text, &table))
            .transpose()?;
        // Of two decisions on one key, the later counts.
        let choices = declared.decisions_on(declaration);
        let choices = choices.map(|decision| Choice::new(decision, &table));
        let choices: BTreeMap<_, _> = choices.map(|c| (c.key.clone(), c)).collect();
        Ok(Some(Self {
            ranks: ranks.unwrap_or_default(),
            choices: choices.into_values().collect(),
            table,
        }))
    }

    /// Whether a row that a decision lists is this one, though a column's type may have widened.
    pub fn is_same(&self, listed: &Cells, row: &Cells) -> bool {
        let same = |(column, (listed, cell)): (usize, (_, &Option<String>))| {
            listed == cell || respelled(&self.table, column, listed) == *cell
        };
        listed
            .iter()
            .zip(row)
            .take(self.table.own_columns().len())
            .enumerate()
            .all(same)
    }

    /// For SQL. A decision with a value that its column cannot hold is left out: that row is gone.
    pub fn settling(&self) -> Settling {
        let candidates = |(number, choice): (usize, &Choice)| {
            let candidate = |(at, row): (usize, &Cells)| {
                let values = row.iter().zip(self.table.schema.fields());
                let values = values.map(|(cell, field)| match cell {
                    Some(text) => typed(text, field.data_type()),
                    None => Some(new_null_array(field.data_type(), 1)),
                });
                Some(Candidate {
                    decision: number,
                    among: choice.rows.len(),
                    kept: at == choice.decision.keep,
                    values: values.collect::<Option<_>>()?,
                })
            };
            let rows = choice.rows.iter().enumerate().map(candidate);
            rows.collect::<Option<Vec<_>>>().unwrap_or_default()
        };
        Settling {
            ranks: self.ranks.clone(),
            candidates: self
                .choices
                .iter()
                .enumerate()
                .flat_map(candidates)
                .collect(),
        }
    }

    fn stale(&self, held: &[bool]) -> Vec<Stale> {
        let choices = self.choices.iter().zip(held).filter(|(_, held)| !**held);
        choices.map(|(choice, _)| choice.decision.stale()).collect()
    }

    /// What to say of the decisions that do not hold, given whether each does.
    pub fn warning(&self, held: &[bool]) -> Option<String> {
        let stale = self.stale(held);
        let (were, keys) = match stale.len() {
            0 => return None,
            1 => ("was", "its key"),
            _ => ("were", "their keys"),
        };
        let mut text = format!(
            "in `{}`, {} {were} not applied, since the rows of {keys} have changed",
            self.table.name,
            counted(stale.len(), "decision")
        );
        for stale in stale.iter().take(MOST_NAMED) {
            text += &format!("\n  {stale}");
        }
        if stale.len() > MOST_NAMED {
            text += "\n  … `eitherway check --format json` lists them all";
        }
        Some(text)
    }
}

impl<'a> Choice<'a> {
    fn new(decision: &'a Decision, table: &TableInfo) -> Self {
        Self::fitted(decision, table).unwrap_or_else(|| Self {
            decision,
            key: decision.key_cells(),
            rows: Vec::new(),
        })
    }

    fn fitted(decision: &'a Decision, table: &TableInfo) -> Option<Self> {
        let names = table.schema.fields().iter().map(|field| field.name());
        let order = names.map(|name| find_name(name, false, &decision.columns).ok());
        let order: Vec<Option<usize>> = order.collect();
        let key = table.key.as_ref()?;
        let is_listed = |&column: &usize| order[column].is_some_and(|c| decision.key.contains(&c));
        // Which fields of nested values are columns too depends on the call.
        let is_known = |at: usize| order.contains(&Some(at)) || decision.columns[at].contains('.');
        let fits = order[..table.own_columns().len()]
            .iter()
            .all(Option::is_some)
            && (0..decision.columns.len()).all(is_known)
            && key.len() == decision.key.len()
            && key.iter().all(is_listed);
        let reordered = |row: &Cells| order.iter().map(|&at| row[at?].clone()).collect();
        let rows: Vec<Cells> = decision.rows.iter().map(reordered).collect();
        fits.then(|| Self {
            decision,
            key: key
                .iter()
                .map(|&c| respelled(table, c, &rows[0][c]))
                .collect(),
            rows,
        })
    }
}

/// A value as its column spells it now: `1.5` is `1.50` once another row has two decimals.
fn respelled(table: &TableInfo, column: usize, cell: &Option<String>) -> Option<String> {
    let value = typed(cell.as_ref()?, table.schema.field(column).data_type());
    value
        .and_then(|value| cell_text(&value, 0))
        .or_else(|| cell.clone())
}
