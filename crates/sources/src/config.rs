//! `eitherway.toml`. Every version of its format stays readable: add settings, never change one.

use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{shown, suggestion};
use crate::options::SETTINGS;
use crate::place::line_ends;
use crate::text::read_text;
use crate::{Error, Place, ReadOptions, printable};

const VERSION: i64 = 1;

/// The content of a config file. Paths are already joined to the file's folder.
#[derive(Clone, Debug, Default)]
pub struct Config {
    /// The tables, in the file's order.
    pub tables: Vec<TableConfig>,
    /// Whether the weights of each key are scaled to sum to 1.
    pub normalize: bool,
    /// Whose SQL the queries are: `postgres`, `duckdb` or `sqlite`.
    pub written_for: Option<String>,
    /// Files of `CREATE TABLE` statements.
    pub schemas: Vec<PathBuf>,
    /// Worksheets in which rows are marked to be kept.
    pub decisions: Vec<PathBuf>,
}

/// One `[tables.NAME]` section.
#[derive(Clone, Debug, Default)]
pub struct TableConfig {
    /// The name that queries use.
    pub name: String,
    /// Files, folders and globs. There is none if the table lives in a database.
    pub paths: Vec<PathBuf>,
    /// The key's columns.
    pub key: Option<Vec<String>>,
    /// The column with each row's probability.
    pub weight: Option<String>,
    /// An `ORDER BY` list that puts the best rows of a key first.
    pub prefer: Option<String>,
    /// How to read the files.
    pub read: ReadOptions,
}

type Value<'a> = Spanned<DeValue<'a>>;

/// Reads a config file, and refuses any setting that it does not know.
pub fn read_config(path: &Path) -> Result<Config, Error> {
    let (text, damage) = read_text(path)?;
    damage.map_or(Ok(()), Err)?;
    let file = ConfigFile { path, text: &text };
    let root = DeTable::parse(&text).map_err(|cause| {
        let hint = if cause.message().contains("escape") {
            "; write a backslash within single quotes, as in '\\N'"
        } else {
            ""
        };
        file.error(
            cause.span().unwrap_or(0..0),
            format!("not valid TOML: {}{hint}", printable(cause.message())),
        )
    })?;
    let mut settings = in_order(root.get_ref());
    // A later version may have settings that this one lacks, and that is the thing to report.
    settings.sort_by_key(|(name, _)| *name != "version");
    let mut config = Config::default();
    for (name, value) in settings {
        match (name, value.get_ref()) {
            ("version", _) => file.check_version(value)?,
            ("normalize", DeValue::Boolean(normalize)) => config.normalize = *normalize,
            ("normalize", _) => return Err(file.expected(name, value, "true or false")),
            ("written_for", DeValue::String(engine))
                if ["postgres", "duckdb", "sqlite"].contains(&&**engine) =>
            {
                config.written_for = Some(engine.to_string());
            }
            ("written_for", _) => {
                return Err(file.expected(name, value, r#""postgres", "duckdb" or "sqlite""#));
            }
            ("schema", _) => config.schemas = file.paths(name, value)?,
            ("decisions", _) => config.decisions = file.paths(name, value)?,
            ("tables", _) => {
                for (name, table) in file.section(name, value)? {
                    config.tables.push(file.table(name, table)?);
                }
            }
            _ => {
                return Err(file.unknown(
                    name,
                    value,
                    &[
                        "version",
                        "normalize",
                        "written_for",
                        "schema",
                        "decisions",
                        "tables",
                    ],
                ));
            }
        }
    }
    Ok(config)
}

fn in_order<'a>(table: &'a DeTable<'a>) -> Vec<(&'a str, &'a Value<'a>)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    entries
        .into_iter()
        .map(|(name, value)| (&**name.get_ref(), value))
        .collect()
}

struct ConfigFile<'a> {
    path: &'a Path,
    text: &'a str,
}

impl ConfigFile<'_> {
    fn check_version(&self, value: &Value) -> Result<(), Error> {
        let number = value
            .get_ref()
            .as_integer()
            .and_then(|n| i64::from_str_radix(n.as_str(), n.radix()).ok());
        match number {
            Some(VERSION) => Ok(()),
            Some(later) if later > VERSION => Err(self.error(
                value.span(),
                format!("this file is in version {later} of the format, and this eitherway reads version {VERSION}; upgrade eitherway"),
            )),
            _ => Err(self.expected("version", value, "the number 1")),
        }
    }

    fn table(&self, name: &str, section: &Value) -> Result<TableConfig, Error> {
        let mut table = TableConfig {
            name: name.into(),
            ..TableConfig::default()
        };
        for (name, value) in self.section(&format!("tables.{name}"), section)? {
            let mut set = |name: &str, value: &Value, text: &str| {
                table
                    .read
                    .set(name, text)
                    .map_err(|cause| self.error(value.span(), cause.to_string()))
            };
            match name {
                "path" => table.paths = self.paths(name, value)?,
                "key" => {
                    let key = self.strings(name, value)?;
                    if key.is_empty() {
                        return Err(self.expected(
                            name,
                            value,
                            "one column or more; leave it out for a table without a key",
                        ));
                    }
                    table.key = Some(key);
                }
                "prefer" => table.prefer = Some(self.strings(name, value)?.join(", ")),
                "weight" => table.weight = Some(self.string(name, value)?),
                "columns" | "null" | "ignore" | "sheet"
                    if name != "sheet" || value.get_ref().is_array() =>
                {
                    set(
                        name,
                        value,
                        &serde_json::Value::from(self.strings(name, value)?).to_string(),
                    )?
                }
                "types" => {
                    for (column, value) in self.section(name, value)? {
                        let setting = format!("types.{column}");
                        set(&setting, value, &self.string(&setting, value)?)?;
                    }
                }
                _ if SETTINGS.contains(&name) => match value.get_ref() {
                    DeValue::Boolean(flag) => set(name, value, &flag.to_string())?,
                    DeValue::Integer(number) if number.radix() == 10 => {
                        set(name, value, number.as_str())?
                    }
                    _ => set(name, value, &self.string(name, value)?)?,
                },
                _ => {
                    return Err(self.unknown(
                        name,
                        value,
                        &[&["path", "key", "weight", "prefer"][..], &SETTINGS].concat(),
                    ));
                }
            }
        }
        table.read.key = table.key.clone().unwrap_or_default();
        Ok(table)
    }

    fn paths(&self, name: &str, value: &Value) -> Result<Vec<PathBuf>, Error> {
        let paths = self.strings(name, value)?;
        Ok(paths.iter().map(|path| self.resolve(path)).collect())
    }

    fn resolve(&self, path: &str) -> PathBuf {
        let folder = self
            .path
            .parent()
            .filter(|_| path != "-")
            .unwrap_or(Path::new(""));
        folder.join(path)
    }

    fn section<'v>(
        &self,
        name: &str,
        value: &'v Value<'v>,
    ) -> Result<Vec<(&'v str, &'v Value<'v>)>, Error> {
        let what = if name == "types" {
            "a table, as in { zip = \"text\" }"
        } else {
            "a section, as in [tables.NAME]"
        };
        value
            .get_ref()
            .as_table()
            .map(in_order)
            .ok_or_else(|| self.expected(name, value, what))
    }

    fn string(&self, name: &str, value: &Value) -> Result<String, Error> {
        value
            .get_ref()
            .as_str()
            .map(String::from)
            .ok_or_else(|| self.expected(name, value, "text in quotes"))
    }

    fn strings(&self, name: &str, value: &Value) -> Result<Vec<String>, Error> {
        match value.get_ref().as_array() {
            Some(items) => items.iter().map(|item| self.string(name, item)).collect(),
            None => Ok(vec![self.string(name, value)?]),
        }
    }

    fn expected(&self, name: &str, value: &Value, what: &str) -> Error {
        self.error(value.span(), format!("{} must be {what}", shown(name)))
    }

    fn unknown(&self, name: &str, value: &Value, known: &[&str]) -> Error {
        self.error(
            value.span(),
            format!(
                "there is no setting {} here{}",
                shown(name),
                suggestion(name, known)
            ),
        )
    }

    fn error(&self, span: Range<usize>, message: String) -> Error {
        let before = &self.text.as_bytes()[..span.start.min(self.text.len())];
        Error::at(Place::line(self.path, line_ends(before) + 1), message)
    }
}
