//! The settings that say how a table's files are read.

use arrow::datatypes::{DataType, SchemaRef, TimeUnit};
use encoding_rs::Encoding;

use crate::Error;
use crate::error::{shown, suggestion};
use crate::format::{FORMATS, InputFormat};

/// How to read a table's files. What is left unset is detected, or refused if ambiguous.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReadOptions {
    /// The key's columns. Two spellings of one number are an error there, and a warning elsewhere.
    pub key: Vec<String>,
    pub(crate) format: Option<InputFormat>,
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) separator: Option<u8>,
    /// `Some(None)` turns quoting off.
    pub(crate) quote: Option<Option<u8>>,
    /// Whether a backslash escapes a quote.
    pub(crate) escape: Option<bool>,
    pub(crate) header: Option<bool>,
    pub(crate) skip: Option<usize>,
    pub(crate) trim: Option<bool>,
    pub(crate) keep_empty_rows: Option<bool>,
    pub(crate) columns: Option<Vec<String>>,
    pub(crate) types: Vec<(String, ColumnType)>,
    pub(crate) null: Vec<String>,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) sheet: Option<String>,
    /// Where a JSON document has its rows.
    pub(crate) rows: Option<String>,
    pub(crate) ignore: Vec<String>,
    /// The columns of a `CREATE TABLE` statement.
    pub(crate) declared: Vec<(String, Option<ColumnType>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ColumnType {
    Text,
    Integer,
    Decimal,
    Float,
    Boolean,
    Date,
    Time,
    Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

pub(crate) const SETTINGS: [&str; 17] = [
    "format",
    "encoding",
    "separator",
    "quote",
    "escape",
    "header",
    "skip",
    "trim",
    "empty_rows",
    "columns",
    "ignore",
    "types",
    "null",
    "decimal",
    "date_order",
    "sheet",
    "rows",
];

const TYPES: [(&str, ColumnType); 8] = [
    ("text", ColumnType::Text),
    ("integer", ColumnType::Integer),
    ("decimal", ColumnType::Decimal),
    ("float", ColumnType::Float),
    ("boolean", ColumnType::Boolean),
    ("date", ColumnType::Date),
    ("time", ColumnType::Time),
    ("timestamp", ColumnType::Timestamp),
];

impl ReadOptions {
    /// Sets one option by its name in `eitherway.toml`.
    ///
    /// A list is `a,b` or a JSON array. `types` is `a=text,b=date` or a JSON object, and
    /// `types.a` sets the type of one column.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let flag = || choose(name, value, &[("true", true), ("false", false)]);
        match name {
            "format" => self.format = Some(choose(name, value, &FORMATS)?),
            "encoding" => self.encoding = Some(encoding(value)?),
            "separator" => self.separator = Some(character(name, value)?),
            "quote" if value.is_empty() || value == "none" => self.quote = Some(None),
            "quote" => self.quote = Some(Some(character(name, value)?)),
            "escape" => self.escape = Some(choose(name, value, &[("\\", true), ("none", false)])?),
            "ignore" => self
                .ignore
                .extend(list(value).iter().map(|c| c.trim().into())),
            "rows" => self.rows = Some(value.into()),
            "header" => self.header = Some(flag()?),
            "trim" => self.trim = Some(flag()?),
            "skip" => {
                let lines = value.trim().parse();
                self.skip =
                    Some(lines.map_err(|_| wrong(name, value, "; give a number of lines"))?);
            }
            "empty_rows" => {
                self.keep_empty_rows =
                    Some(choose(name, value, &[("keep", true), ("skip", false)])?);
            }
            "columns" => self.columns = Some(list(value).iter().map(|c| c.trim().into()).collect()),
            "null" => self.null.extend(list(value)),
            "decimal" => {
                let marks = [(".", DecimalMark::Point), (",", DecimalMark::Comma)];
                self.decimal = Some(choose(name, value, &marks)?);
            }
            "date_order" => {
                use DateOrder::*;
                let orders = [("dmy", Dmy), ("mdy", Mdy), ("ymd", Ymd)];
                self.date_order = Some(choose(name, value, &orders)?);
            }
            "sheet" => self.sheet = Some(value.into()),
            "types" => self.set_types(value)?,
            _ => match name.strip_prefix("types.") {
                Some(column) => self.set_type(column, value)?,
                None => {
                    let hint = suggestion(name, &SETTINGS);
                    return Err(Error::Invalid(format!(
                        "there is no setting {}{hint}",
                        shown(name)
                    )));
                }
            },
        }
        Ok(())
    }

    /// Takes the columns' names, order and types from a declared schema. `types` overrides it.
    pub fn declare(&mut self, schema: &SchemaRef) {
        let columns = schema.fields().iter();
        self.declared = columns
            .map(|f| (f.name().clone(), ColumnType::of(f.data_type())))
            .collect();
    }

    /// The type that `types`, or else the schema, gives to a column.
    pub(crate) fn declared_type(&self, name: &str) -> Option<ColumnType> {
        let stated: Vec<_> = self.types.iter().rev().map(|(name, _)| name).collect();
        let declared: Vec<_> = self.declared.iter().map(|(name, _)| name).collect();
        match find_name(name, &stated) {
            Some(at) => Some(self.types[stated.len() - 1 - at].1),
            None => self.declared[find_name(name, &declared)?].1,
        }
    }

    pub(crate) fn is_key(&self, name: &str) -> bool {
        find_name(name, &self.key).is_some()
    }

    fn set_types(&mut self, value: &str) -> Result<(), Error> {
        if let Ok(serde_json::Value::Object(types)) = serde_json::from_str(value) {
            return types.iter().try_for_each(|(column, name)| {
                self.set_type(column, name.as_str().unwrap_or(&name.to_string()))
            });
        }
        value
            .split(',')
            .try_for_each(|pair| match pair.rsplit_once(['=', ':']) {
                Some((column, name)) => self.set_type(column, name),
                None => Err(wrong("types", pair, "; write COLUMN=TYPE, as in zip=text")),
            })
    }

    fn set_type(&mut self, column: &str, name: &str) -> Result<(), Error> {
        let column_type = choose(&format!("types.{column}"), name, &TYPES)?;
        self.types.push((column.trim().into(), column_type));
        Ok(())
    }
}

impl ColumnType {
    pub fn of(data_type: &DataType) -> Option<ColumnType> {
        Some(match data_type {
            DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => ColumnType::Text,
            DataType::Boolean => ColumnType::Boolean,
            DataType::Decimal128(..) | DataType::Decimal256(..) => ColumnType::Decimal,
            DataType::Date32 | DataType::Date64 => ColumnType::Date,
            DataType::Time32(_) | DataType::Time64(_) => ColumnType::Time,
            DataType::Timestamp(..) => ColumnType::Timestamp,
            other if other.is_integer() => ColumnType::Integer,
            other if other.is_floating() => ColumnType::Float,
            _ => return None,
        })
    }

    /// The Arrow type where no value says more.
    pub fn data_type(self) -> DataType {
        match self {
            ColumnType::Text => DataType::Utf8View,
            ColumnType::Integer => DataType::Int64,
            ColumnType::Decimal => DataType::Decimal128(38, 10),
            ColumnType::Float => DataType::Float64,
            ColumnType::Boolean => DataType::Boolean,
            ColumnType::Date => DataType::Date32,
            ColumnType::Time => DataType::Time64(TimeUnit::Microsecond),
            ColumnType::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        }
    }

    pub fn name(self) -> &'static str {
        TYPES
            .iter()
            .find(|(_, known)| *known == self)
            .map_or("", |(name, _)| name)
    }
}

fn wrong(setting: &str, value: &str, hint: &str) -> Error {
    Error::Invalid(format!(
        "{} cannot be {}{hint}",
        shown(setting),
        shown(value)
    ))
}

fn choose<T: Copy>(setting: &str, value: &str, choices: &[(&str, T)]) -> Result<T, Error> {
    let found = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(value.trim()));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| name).collect();
        wrong(setting, value, &suggestion(value, &names))
    })
}

fn character(setting: &str, value: &str) -> Result<u8, Error> {
    match value.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !byte.is_ascii_alphanumeric() && !b"\n\r\0".contains(&byte) => Ok(byte),
        _ => Err(wrong(
            setting,
            value,
            "; give one ASCII sign, such as `;`, or `tab`",
        )),
    }
}

fn encoding(value: &str) -> Result<&'static Encoding, Error> {
    // Python's spellings, such as `latin-1`, `utf_16_le` and `utf-8-sig`, are common too.
    let label = value.to_lowercase().replace("-sig", "");
    [
        label.clone(),
        label.replace('_', "-"),
        label.replace(['-', '_'], "").replace("utf", "utf-"),
    ]
    .iter()
    .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
    .ok_or_else(|| {
        wrong(
            "encoding",
            value,
            "; give a name such as utf-8, utf-16, windows-1252 or shift_jis",
        )
    })
}

pub(crate) fn list(value: &str) -> Vec<String> {
    serde_json::from_str(value).unwrap_or_else(|_| value.split(',').map(String::from).collect())
}

/// Finds a name as written, or else in any letter case.
pub(crate) fn find_name(wanted: &str, names: &[impl AsRef<str>]) -> Option<usize> {
    names
        .iter()
        .position(|name| name.as_ref() == wanted)
        .or_else(|| {
            let wanted = wanted.to_lowercase();
            names
                .iter()
                .position(|name| name.as_ref().to_lowercase() == wanted)
        })
}
