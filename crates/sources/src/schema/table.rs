//! One table, as the items of `CREATE TABLE` and `ALTER TABLE` build it up.
//!
//! Only a column's name, its type and the words `PRIMARY KEY` matter. Whatever else a dialect says
//! of a column is passed over, and so needs no grammar.

use std::sync::Arc;

use arrow::datatypes::{Field, Schema, SchemaRef};

use super::tokens::{Cursor, Kind, Token};
use super::types::{arrow_type, named};
use crate::error::{shown, suggestion};
use crate::options::find_name;

/// What a schema says of one table.
#[derive(Clone, Debug, Default)]
pub struct TableSchema {
    /// The table's name, without any schema or database before it.
    pub name: String,
    /// The columns of its primary key.
    pub key: Option<Vec<String>>,
    /// Why it cannot be used, with the place. This is an error only for a call that uses it.
    pub fault: Option<String>,
    pub(super) fields: Vec<Field>,
    /// The name of the constraint that is its key.
    key_name: Option<String>,
}

impl TableSchema {
    /// Its columns, unless only its key was declared.
    pub fn columns(&self) -> Option<SchemaRef> {
        (!self.fields.is_empty()).then(|| Arc::new(Schema::new(self.fields.clone())))
    }

    pub(super) fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            ..Self::default()
        }
    }

    /// Takes in a list of columns and constraints, in any order.
    pub(super) fn define(&mut self, list: Cursor) -> Result<(), String> {
        let (constraints, columns): (Vec<_>, Vec<_>) = list
            .items()
            .into_iter()
            .partition(|item| is_constraint(*item));
        columns
            .into_iter()
            .try_for_each(|item| self.add_column(item))?;
        constraints
            .into_iter()
            .try_for_each(|item| self.constrain(item))
    }

    /// Applies the changes of one `ALTER TABLE`.
    pub(super) fn alter(&mut self, changes: Cursor) -> Result<(), String> {
        changes
            .items()
            .into_iter()
            .try_for_each(|change| self.change(change))
    }

    fn change(&mut self, mut change: Cursor) -> Result<(), String> {
        let whole = change;
        let is_created = !self.fields.is_empty();
        let _ = change.eat(&["with", "check"]) || change.eat(&["with", "nocheck"]);
        if change.eat(&["add"]) || change.starts_with(&["constraint"]) {
            let is_column = change.eat(&["column"]);
            let may_exist = change.eat(&["if", "not", "exists"]);
            return match change.parenthesized() {
                Some(list) => self.define(list),
                None if !is_column && is_constraint(change) => self.constrain(change),
                None if !is_created || (may_exist && self.position(change).is_some()) => Ok(()),
                None => self.add_column(change),
            };
        }
        if change.eat(&["drop", "primary", "key"]) {
            self.key = None;
        } else if change.eat(&["drop", "constraint"]) {
            change.eat(&["if", "exists"]);
            let key_name = (self.key_name.clone()).unwrap_or(format!("{}_pkey", self.name));
            if change
                .name()
                .is_some_and(|name| name.eq_ignore_ascii_case(&key_name))
            {
                self.key = None;
            }
        } else if change.eat(&["modify"]) {
            change.eat(&["column"]);
            if let Some(at) = self.position(change) {
                let column = change;
                change.next();
                if change
                    .0
                    .first()
                    .is_some_and(|word| named(&word.text).is_some())
                {
                    self.fields[at].set_data_type(arrow_type(change));
                }
                return self.key_column(at, column);
            }
        } else if is_created
            && change.eat_any(&["drop", "rename", "change"])
            && !change.eat_any(&[
                "foreign",
                "index",
                "key",
                "check",
                "constraint",
                "partition",
            ])
        {
            let words: Vec<_> = whole.0.iter().map(|token| &*token.text).collect();
            return Err(format!(
                "{} is not supported; write the table as it is now",
                shown(&words.join(" "))
            ));
        }
        Ok(())
    }

    fn names(&self) -> Vec<&String> {
        self.fields.iter().map(Field::name).collect()
    }

    fn position(&self, column: Cursor) -> Option<usize> {
        find_name(&column.0.first()?.text, &self.names())
    }

    fn add_column(&mut self, column: Cursor) -> Result<(), String> {
        let mut rest = column;
        let name = match rest.next() {
            Some(name) if name.kind != Kind::Sign => &name.text,
            found => {
                let found = found.map_or("nothing".into(), |sign| shown(&sign.text));
                let table = shown(&self.name);
                return Err(format!(
                    "table {table} has {found} where a column should be"
                ));
            }
        };
        if name.contains(char::REPLACEMENT_CHARACTER) {
            return Err(format!(
                "the name {} is not valid UTF-8; save the file as UTF-8",
                shown(name)
            ));
        }
        if self.fields.iter().any(|field| field.name() == name) {
            let table = shown(&self.name);
            return Err(format!("table {table} has two columns {}", shown(name)));
        }
        self.fields.push(Field::new(name, arrow_type(rest), true));
        self.key_column(self.fields.len() - 1, column)
    }

    /// Heeds a `PRIMARY KEY` among a column's attributes.
    fn key_column(&mut self, at: usize, column: Cursor) -> Result<(), String> {
        match column.after(&["primary", "key"]) {
            // The comma before a table's constraint is often left out.
            Some(rest) if key_list(rest).is_some() => self.constrain(column),
            Some(_) => self.set_key(vec![self.fields[at].name().clone()], column),
            None => Ok(()),
        }
    }

    fn constrain(&mut self, constraint: Cursor) -> Result<(), String> {
        let Some(rest) = constraint.after(&["primary", "key"]) else {
            return Ok(());
        };
        let table = shown(&self.name);
        let parts = key_list(rest).map(Cursor::items).unwrap_or_default();
        if parts.is_empty() {
            return Err(format!("the key of {table} lacks its list of columns"));
        }
        let names = self.names();
        let key = parts.iter().map(|part| {
            let wanted = &part.0[0].text;
            match self.position(*part) {
                Some(at) => Ok(names[at].clone()),
                None if names.is_empty() => Ok(wanted.clone()),
                None => Err(format!(
                    "the key of {table} names no column: {}{}",
                    shown(wanted),
                    suggestion(wanted, &names)
                )),
            }
        });
        self.set_key(key.collect::<Result<_, _>>()?, constraint)
    }

    fn set_key(&mut self, key: Vec<String>, declaration: Cursor) -> Result<(), String> {
        let name = declaration
            .after(&["constraint"])
            .and_then(|mut rest| rest.name());
        self.key_name = name.map(String::from);
        match self.key.replace(key) {
            Some(earlier) if Some(&earlier) != self.key.as_ref() => Err(format!(
                "table {} has two primary keys; write PRIMARY KEY (a, b) for a key of two columns",
                shown(&self.name)
            )),
            _ => Ok(()),
        }
    }
}

/// The list of columns that follows `PRIMARY KEY`.
fn key_list(mut rest: Cursor) -> Option<Cursor> {
    rest.eat_any(&["clustered", "nonclustered"]);
    let _ = rest.eat(&["using", "btree"]) || rest.eat(&["using", "hash"]);
    // MySQL lets the index have a name.
    let is_named = |name: &Token| {
        !name.is_any(&[
            "identity",
            "check",
            "default",
            "with",
            "autoincrement",
            "options",
        ])
    };
    if !rest.starts_with(&["("]) {
        rest.next().filter(|name| is_named(name))?;
    }
    rest.parenthesized()
}

/// Whether an item is no column. `KEY by_p (p)` is an index, and `key VARCHAR(9)` a column.
fn is_constraint(item: Cursor) -> bool {
    let [first, second, rest @ ..] = item.0 else {
        return false;
    };
    let names_index = second.is_any(&["(", "key", "index", "using"])
        || (named(&second.text).is_none()
            && rest.first().is_some_and(|third| {
                third.is_any(&["(", "using", "clustered", "nonclustered", "unique"])
            }));
    first.is_any(&["constraint", "like"])
        || item.starts_with(&["period", "for"])
        || (first.is("default") && item.after(&["for"]).is_some())
        || (first.is_any(&["primary", "foreign"]) && second.is("key"))
        || (names_index
            && first.is_any(&[
                "key", "index", "unique", "check", "fulltext", "spatial", "exclude",
            ]))
}
