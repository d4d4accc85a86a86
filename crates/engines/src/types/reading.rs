//! How a column gets the type that the binder sees.

use std::collections::HashMap;

use arrow::datatypes::{DataType, Field};
use eitherway_sql::types::{TEXT, is_text};
use eitherway_sql::{Expression, Op};

use crate::Dialect::{self, *};

/// The type of a foreign value's text. It is not that of other text, so that `CAST(… AS TEXT)` stays
/// in a bound query, to say that the text itself is meant.
pub(crate) const FOREIGN: DataType = DataType::LargeUtf8;

const ORDERED_AS: &str = "eitherway:ordered_as";

/// SQL in which `{}` stands for a value.
pub(super) type Template = &'static str;

/// How a column is read.
#[derive(Clone, Debug)]
pub struct Reading {
    pub(super) data_type: DataType,
    pub(super) template: Template,
    pub(super) foreign: Option<Foreign>,
}

/// A type without a counterpart.
#[derive(Clone, Debug)]
pub(super) struct Foreign {
    /// As a `CAST` names it.
    pub name: String,
    pub spelling: Spelling,
    pub order: Order,
}

/// How the text of a value goes with its equality.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spelling {
    /// A value has one text, in a literal too, as the label of an enum has.
    Label,
    /// The engine prints it in one way and reads several, as with a UUID.
    One,
    /// Equal values may be printed differently, as intervals are.
    Several,
    /// They may, and in this column they are not.
    Alike,
    /// This column has such values, so each is read as the least text among its equals.
    Unified,
    /// The engine cannot group the values, and its `=`, if any, is no identity: boxes go by area.
    Incomparable,
}

/// What orders the values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    /// The bytes of their text.
    OfText,
    /// Only the engine, which can read them back from their text.
    Own,
    /// Only the engine, and not from their text.
    Lost,
}

impl Reading {
    pub(super) fn plain(data_type: DataType) -> Self {
        Self::by("{}", data_type)
    }

    pub(super) fn by(template: Template, data_type: DataType) -> Self {
        Self {
            data_type,
            template,
            foreign: None,
        }
    }

    /// As text, for a type that is text or that its engine does not compare at all.
    pub(super) fn text(dialect: Dialect) -> Self {
        let template = match dialect {
            Spark => "CAST({} AS STRING)",
            Postgres => "CAST({} AS TEXT) COLLATE \"default\"",
            DuckDb | Sqlite => "CAST({} AS TEXT)",
        };
        Self::by(template, TEXT)
    }

    pub(super) fn foreign(name: &str, spelling: Spelling, order: Order, dialect: Dialect) -> Self {
        let name = name.to_owned();
        Self {
            data_type: FOREIGN,
            foreign: Some(Foreign {
                name,
                spelling,
                order,
            }),
            ..Self::text(dialect)
        }
    }

    pub(super) fn field(&self, name: &str) -> Field {
        let own = self.foreign.iter().filter(|f| f.order == Order::Own);
        let metadata = own.map(|foreign| (ORDERED_AS.to_owned(), foreign.name.clone()));
        Field::new(name, self.data_type.clone(), true)
            .with_metadata(HashMap::<_, _>::from_iter(metadata))
    }

    /// One value, in the binder's type.
    pub(super) fn convert(&self, value: &str, dialect: Dialect) -> String {
        let value = self.template.replace("{}", value);
        // Blocks are told apart there and again here, so equal values must be printed alike.
        match (dialect, &self.data_type) {
            (Sqlite | DuckDb, text) if is_text(text) => format!("{value} COLLATE \"binary\""),
            // That makes 0 of -0.
            (_, DataType::Float32) => format!("{value} + CAST(0 AS REAL)"),
            (_, DataType::Float64) => format!("{value} + 0"),
            _ => value,
        }
    }

    /// A table's column, in the binder's type.
    pub(crate) fn column(&self, column: &str, dialect: Dialect) -> String {
        let value = self.convert(column, dialect);
        match self.foreign.as_ref().map(|foreign| foreign.spelling) {
            Some(Spelling::Unified) => format!("MIN({value}) OVER (PARTITION BY {column})"),
            _ => value,
        }
    }
}

/// The type to which a column's text is cast back for `<` and the like, if that is needed.
pub(crate) fn ordered_as(field: &Field) -> Option<&str> {
    field.metadata().get(ORDERED_AS).map(String::as_str)
}

/// The input, if a value is just that and of a foreign type. The binder makes all text one type.
pub(crate) fn foreign_input(value: &Expression) -> Option<usize> {
    match (value.op(), value.args()) {
        (Op::Coerce, [own]) => foreign_input(own),
        _ => value.as_input().filter(|_| *value.data_type() == FOREIGN),
    }
}
