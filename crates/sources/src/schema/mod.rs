//! Columns, types and keys from SQL: `CREATE TABLE`, and `ALTER TABLE … ADD PRIMARY KEY` as
//! database dumps write it. All other statements are passed over, and a mistake in one table
//! touches no other.

mod table;
mod tokens;
pub(crate) mod types;

use std::path::Path;

pub use table::TableSchema;
use tokens::{Cursor, Token, tokenize};

use crate::error::shown;
use crate::options::find_name;
use crate::text::read_text;
use crate::{Error, Place};

/// The tables of one or more files of SQL statements.
#[derive(Clone, Debug, Default)]
pub struct Schemas(Vec<TableSchema>);

impl Schemas {
    /// Reads another file, and gives the tables of which it speaks. It may alter those of an
    /// earlier file, or create them anew.
    pub fn read(&mut self, path: &Path) -> Result<Vec<TableSchema>, Error> {
        // Comments and data in an old code page do no harm.
        let tokens = tokenize(&read_text(path)?.0);
        let mut file = SchemaFile {
            tables: &mut self.0,
            touched: Vec::new(),
            created: Vec::new(),
        };
        for statement in statements(&tokens) {
            if let Some((at, Err(message))) = file.apply(Cursor(statement)) {
                let place = Place::line(path, statement[0].line);
                (file.tables[at].fault).get_or_insert(format!("{place}: {message}"));
            }
        }
        if file.touched.is_empty() {
            let message = "the schema has no CREATE TABLE statement, and adds no key";
            return Err(Error::in_file(path, message));
        }
        Ok(file
            .touched
            .iter()
            .map(|&at| file.tables[at].clone())
            .collect())
    }
}

/// A statement ends at a semicolon, or where one about a table starts.
fn statements(tokens: &[Token]) -> impl Iterator<Item = &[Token]> {
    let starts_statement = |rest: &[Token]| {
        let mut rest = Cursor(rest);
        rest.eat_any(&["create", "alter", "drop"]) && eat_table(&mut rest)
    };
    let mut rest = tokens;
    std::iter::from_fn(move || {
        while rest.first().is_some_and(|token| token.is(";")) {
            rest = &rest[1..];
        }
        let end = (1..rest.len())
            .find(|&at| rest[at].is(";") || starts_statement(&rest[at..]))
            .unwrap_or(rest.len());
        rest.split_off(..end)
            .filter(|statement| !statement.is_empty())
    })
}

/// Passes over `TABLE` and the words that may stand before it.
fn eat_table(rest: &mut Cursor) -> bool {
    const KINDS: [&str; 13] = [
        "or",
        "replace",
        "global",
        "local",
        "temporary",
        "temp",
        "unlogged",
        "external",
        "foreign",
        "transient",
        "multiset",
        "set",
        "cached",
    ];
    while rest.eat_any(&KINDS) {}
    rest.eat(&["table"])
}

struct SchemaFile<'a> {
    tables: &'a mut Vec<TableSchema>,
    /// The tables of which this file speaks, and those that it has created and not dropped.
    touched: Vec<usize>,
    created: Vec<usize>,
}

impl SchemaFile<'_> {
    /// The table that a statement concerns, if any, and whether it could be applied.
    fn apply(&mut self, mut rest: Cursor) -> Option<(usize, Result<(), String>)> {
        let verb = rest.next()?;
        let replaces = rest.starts_with(&["or", "replace"]);
        eat_table(&mut rest).then_some(())?;
        let may_exist = rest.eat(&["if", "not", "exists"]);
        rest.eat(&["if", "exists"]);
        rest.eat(&["only"]);
        let name = rest.name()?;
        let names: Vec<_> = self.tables.iter().map(|table| &table.name).collect();
        let known = find_name(name, &names);
        if verb.is("drop") || replaces {
            self.created.retain(|&at| Some(at) != known);
        }
        if verb.is("alter") {
            rest.eat(&["*"]);
            let mut table = known.map_or(TableSchema::new(name), |at| self.tables[at].clone());
            let outcome = table.alter(rest);
            // Dumps also alter views and sequences in this way.
            let is_table = known.is_some() || table.key.is_some() || outcome.is_err();
            return is_table.then(|| (self.store(known, table), outcome));
        }
        (verb.is("create") && rest.starts_with(&["("])).then_some(())?;
        if let Some(at) = known.filter(|at| self.created.contains(at)) {
            let twice = format!("table {} is created twice", shown(name));
            return (!may_exist).then_some((at, Err(twice)));
        }
        let mut table = TableSchema::new(name);
        let outcome = match rest.parenthesized() {
            Some(list) => table.define(list),
            None => Err(format!(
                "the list of columns of {} never closes",
                shown(name)
            )),
        };
        // The file of keys may have come first.
        if let Some(earlier) = known.map(|at| &self.tables[at])
            && earlier.fields.is_empty()
            && table.key.is_none()
        {
            table.key = earlier.key.clone();
        }
        let at = self.store(known, table);
        self.created.push(at);
        Some((at, outcome))
    }

    fn store(&mut self, known: Option<usize>, table: TableSchema) -> usize {
        let at = known.unwrap_or(self.tables.len());
        match self.tables.get_mut(at) {
            Some(earlier) => *earlier = table,
            None => self.tables.push(table),
        }
        if !self.touched.contains(&at) {
            self.touched.push(at);
        }
        at
    }
}
