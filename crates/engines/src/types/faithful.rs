//! Makes the text of foreign values serve a query, or refuses the query by the column's name.
//!
//! | The query                | What makes it right                                           |
//! | ------------------------ | ------------------------------------------------------------- |
//! | `ip = '10.0.0.1'`        | The literal is respelled as the engine prints it              |
//! | A key or output `length` | If it holds `1 day` and `24:00:00`, both are read as one text |
//! | `length > '9 days'`      | The engine casts the text back, and compares                  |
//! | `max(length)`            | Nothing: the solvers would order the text                     |

use std::collections::{BTreeMap, BTreeSet};

use eitherway_sql::BoundQuery;

use super::reading::{Foreign, Order, Reading, Spelling};
use super::uses::{Column, Use, Uses};
use crate::statements::StoredTable;
use crate::{Dialect, Error, Rank, Session};

const AS_TEXT: &str = "convert it in a view, or write CAST(… AS TEXT) to go by its text";

/// What is left for the caller to do.
#[derive(Default)]
pub struct Faithful {
    /// The text literals that the query must spell otherwise.
    pub respelled: BTreeMap<String, String>,
    /// Why its filters cannot be evaluated outside the engine, if they cannot.
    pub only_there: Option<eitherway_sql::Error>,
}

struct Judge<'a> {
    session: &'a mut Session,
    tables: &'a mut [StoredTable],
}

/// Sees to it that equal keys have one text.
pub fn unify_keys(session: &mut Session, tables: &mut [StoredTable]) -> Result<(), Error> {
    let mut judge = Judge { session, tables };
    for table in 0..judge.tables.len() {
        for column in judge.tables[table].info.key.clone().unwrap_or_default() {
            judge.unify((table, column))?;
        }
    }
    Ok(())
}

/// Sees to all that a query does with foreign columns. It may change how `tables` are read.
pub fn make_faithful(
    session: &mut Session,
    tables: &mut [StoredTable],
    query: &BoundQuery,
) -> Result<Faithful, Error> {
    serve(session, tables, &Uses::of(query))
}

/// Refuses a preference for which the text of a foreign column would not do.
pub fn admit_ranks(
    session: &mut Session,
    table: &mut StoredTable,
    ranks: &[Rank],
) -> Result<(), Error> {
    let uses = Uses::of_ranks(&table.info, ranks);
    let faithful = serve(session, std::slice::from_mut(table), &uses)?;
    let Some((literal, spelled)) = faithful.respelled.first_key_value() else {
        return Ok(());
    };
    let message = format!(
        "a preference must spell '{literal}' as {} does",
        session.dialect
    );
    Err(eitherway_sql::Error::new(message)
        .with_hint(format!("write '{spelled}'"))
        .into())
}

fn serve(
    session: &mut Session,
    tables: &mut [StoredTable],
    uses: &Uses,
) -> Result<Faithful, Error> {
    unify_keys(session, tables)?;
    let mut judge = Judge { session, tables };
    let dialect = judge.session.dialect;
    if uses.has_escaped_bytes && matches!(dialect, Dialect::Postgres | Dialect::DuckDb) {
        let message = format!("cannot compare bytes with text that has escapes, as {dialect} does");
        return Err(eitherway_sql::Error::new(message)
            .with_hint("write the bytes as X'00ff'")
            .into());
    }
    let (mut result, mut spellings) = (Faithful::default(), BTreeMap::new());
    for (kind, origins) in &uses.all {
        for &column in &origins.columns {
            result.only_there = judge.admit(*kind, column)?.or(result.only_there);
        }
        let in_engine = |&c: &Column| judge.foreign(c).is_some_and(|f| f.order == Order::Own);
        if *kind == Use::Bounded && origins.columns.iter().all(in_engine) {
            continue;
        }
        judge.bring_together(&origins.columns)?;
        for literal in &origins.literals {
            let spelled = judge.spell(literal, &origins.columns)?;
            let earlier = spellings.insert(literal, spelled.clone());
            if earlier.is_some_and(|earlier| earlier != spelled)
                || spelled != *literal && uses.plain_literals.contains(literal)
            {
                let message = format!("'{literal}' stands for values of different types");
                let hint = format!("write '{spelled}' where that is meant");
                return Err(eitherway_sql::Error::new(message).with_hint(hint).into());
            }
        }
    }
    let changed = spellings.into_iter().filter(|(from, to)| *from != to);
    result.respelled = changed.map(|(from, to)| (from.clone(), to)).collect();
    Ok(result)
}

impl Judge<'_> {
    fn reading(&self, (table, column): Column) -> &Reading {
        &self.tables[table].readings[column]
    }

    fn foreign(&self, column: Column) -> Option<&Foreign> {
        self.reading(column).foreign.as_ref()
    }

    fn is_loose(&self, column: Column) -> bool {
        let spelling = self.foreign(column).map(|foreign| foreign.spelling);
        matches!(
            spelling,
            Some(Spelling::Several | Spelling::Alike | Spelling::Unified)
        )
    }

    fn refusal(&self, (table, column): Column, problem: &str) -> eitherway_sql::Error {
        let info = &self.tables[table].info;
        let kind = self.foreign((table, column)).map_or("", |f| &f.name);
        let (name, table) = (info.schema.field(column).name(), &info.name);
        let message = format!("column `{name}` of table `{table}` has the type {kind}, {problem}");
        eitherway_sql::Error::new(message).with_hint(AS_TEXT)
    }

    /// Refuses a use that no text can serve. Returns why only the engine can do it, if so.
    fn admit(&self, kind: Use, column: Column) -> Result<Option<eitherway_sql::Error>, Error> {
        let (dialect, Some(foreign)) = (self.session.dialect, self.foreign(column)) else {
            return Ok(None);
        };
        let unordered = || self.refusal(column, &format!("whose order only {dialect} knows"));
        match (kind, foreign.order) {
            (Use::Equated, _) if foreign.spelling == Spelling::Incomparable => {
                let problem = format!("whose values {dialect} cannot test for being the same");
                Err(self.refusal(column, &problem).into())
            }
            (Use::Grouped | Use::Equated, _) | (_, Order::OfText) => Ok(None),
            (Use::Bounded, Order::Own) => Ok(Some(unordered())),
            _ => Err(unordered().into()),
        }
    }

    /// A derived table of the values `v` of some columns, each with its text `spelled`.
    fn values(&self, columns: &BTreeSet<Column>) -> Result<String, Error> {
        let (dialect, mut selects) = (self.session.dialect, Vec::new());
        for &(index, column) in columns {
            let table = &self.tables[index];
            let name = format!(
                "t.{}",
                dialect.name(table.info.schema.field(column).name())?
            );
            let text = table.readings[column].convert(&name, dialect);
            selects.push(format!(
                "SELECT {name} AS v, {text} AS spelled FROM {} AS t WHERE {text} IS NOT NULL",
                table.relation
            ));
        }
        Ok(format!("({}) AS u", selects.join(" UNION ALL ")))
    }

    /// Whether equal values of these columns have one text. Different ones must never share it.
    fn is_spelled_alike(&mut self, columns: &BTreeSet<Column>) -> Result<bool, Error> {
        let counts = self.session.lookup(&format!(
            "SELECT COUNT(*), COUNT(DISTINCT v), COUNT(DISTINCT spelled) \
             FROM (SELECT DISTINCT v, spelled FROM {}) AS pairs",
            self.values(columns)?
        ))?;
        match (&counts.concat()[..], columns.first()) {
            ([pairs, _, texts], Some(&column)) if pairs != texts => {
                let problem = "and holds different values that are printed alike";
                Err(self.refusal(column, problem).into())
            }
            (counts, _) => Ok(counts.first() == counts.get(1)),
        }
    }

    fn unify(&mut self, column: Column) -> Result<(), Error> {
        let unknown = |foreign: &Foreign| foreign.spelling == Spelling::Several;
        if !self.foreign(column).is_some_and(unknown) {
            return Ok(());
        }
        let alike = self.is_spelled_alike(&[column].into())?;
        if let Some(foreign) = &mut self.tables[column.0].readings[column.1].foreign {
            foreign.spelling = if alike {
                Spelling::Alike
            } else {
                Spelling::Unified
            };
        }
        Ok(())
    }

    /// Sees to it that equal values have one text, in all of these columns.
    fn bring_together(&mut self, columns: &BTreeSet<Column>) -> Result<(), Error> {
        let Some(&loose) = columns.iter().find(|&&column| self.is_loose(column)) else {
            return Ok(());
        };
        if columns.len() == 1 {
            return self.unify(loose);
        }
        if self.is_spelled_alike(columns)? {
            return Ok(());
        }
        let problem = "and meets another column with equal values that are printed differently";
        Err(self.refusal(loose, problem).into())
    }

    /// The text that these columns have for the value of a literal.
    fn spell(&mut self, literal: &str, columns: &BTreeSet<Column>) -> Result<String, Error> {
        let dialect = self.session.dialect;
        let reads = |&column: &Column| {
            let foreign = self.foreign(column)?;
            let as_it_is = matches!(foreign.spelling, Spelling::Label | Spelling::Incomparable);
            (!as_it_is && dialect != Dialect::Sqlite).then_some((column, foreign))
        };
        let Some((column, foreign)) = columns.iter().find_map(reads) else {
            return Ok(literal.to_owned());
        };
        let value = format!("CAST({} AS {})", dialect.text(literal)?, foreign.name);
        let mut text = self.reading(column).convert(&value, dialect);
        if self.is_loose(column) {
            let stored = self.values(columns)?;
            text =
                format!("COALESCE((SELECT MIN(spelled) FROM {stored} WHERE v = {value}), {text})");
        }
        Ok(self
            .session
            .lookup(&format!("SELECT {text}"))?
            .concat()
            .concat())
    }
}
