//! The flags that declare tables, and the database that they describe.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use eitherway::{Database, Table};

use crate::failure::Failure;
use crate::interrupt;

const DEFAULT_CONFIG: &str = "eitherway.toml";

#[derive(Args)]
#[command(next_help_heading = "Data")]
pub struct Data {
    /// A table from a file, folder or glob, or - for standard input; repeat a name to merge files
    #[arg(short, long, value_name = "[NAME=]PATH", value_parser = source, value_hint = ValueHint::AnyPath)]
    table: Vec<Source>,

    /// The columns that should identify a row; a table without a key is trusted
    #[arg(short, long, value_name = "TABLE=COL[,COL...]", value_parser = assignment)]
    key: Vec<Assignment>,

    /// The column that holds each row's probability
    #[arg(long, value_name = "TABLE=COL", value_parser = assignment)]
    weight: Vec<Assignment>,

    /// Keep only the best rows of each key, by an ORDER BY list: "orders=updated_at DESC"
    #[arg(long, value_name = "TABLE=ORDER", value_parser = assignment)]
    prefer: Vec<Assignment>,

    /// Keep the rows that are marked in a worksheet from `triage --worksheet`
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    decisions: Vec<PathBuf>,

    /// How to read a table's files, such as orders.separator=';'; any setting of eitherway.toml
    #[arg(long, value_name = "TABLE.SETTING=VALUE", value_parser = assignment)]
    read: Vec<Assignment>,

    /// Tables, keys and settings in TOML; flags override them [default: ./eitherway.toml]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    config: Option<PathBuf>,

    /// Columns, types and keys from CREATE TABLE statements
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    schema: Vec<PathBuf>,

    /// Run in a database: a PostgreSQL URL, a DuckDB or SQLite file, or `duckdb` for -t files
    #[arg(long, value_name = "URL|FILE", value_hint = ValueHint::FilePath)]
    db: Option<String>,

    /// Read queries as this engine would: its quotes, division, NULL order, LIKE and functions
    #[arg(long, value_name = "ENGINE", value_parser = ["postgres", "duckdb", "sqlite"], ignore_case = true)]
    written_for: Option<String>,
}

#[derive(Clone)]
struct Source {
    name: String,
    path: PathBuf,
}

#[derive(Clone)]
struct Assignment {
    target: String,
    value: String,
}

impl Data {
    /// Declares the tables: the config first, then schemas, then flags, each overriding the last.
    ///
    /// From here on Ctrl-C is ours. The database is never freed: that would only delay the exit.
    pub fn open(&self, query_uses_stdin: bool) -> Result<&'static Database, Failure> {
        interrupt::listen(self.db.is_some());
        let from_stdin = self.table.iter().filter(|source| source.path == *"-");
        if from_stdin.count() + usize::from(query_uses_stdin) > 1 {
            return Err(Failure::wrong(
                "standard input (-) is named twice, but can be read only once\n  \
                 save one of the two in a file",
            ));
        }
        let mut database = Database::new();
        match &self.config {
            Some(config) => database.add_config(config)?,
            None if Path::new(DEFAULT_CONFIG).exists() => database.add_config(DEFAULT_CONFIG)?,
            None => {}
        }
        for schema in &self.schema {
            database.add_schema(schema)?;
        }
        for decisions in &self.decisions {
            database.add_decisions(decisions)?;
        }
        for table in self.tables()? {
            database.add(table);
        }
        if let Some(engine) = &self.written_for {
            database.written_for(engine.parse()?)?;
        }
        if let Some(url) = &self.db {
            database.connect(url)?;
        }
        Ok(Box::leak(Box::new(database)))
    }

    /// What the flags state, in pieces that the database joins by name.
    fn tables(&self) -> Result<Vec<Table>, Failure> {
        let mut tables: Vec<Table> = Vec::new();
        for Source { name, path } in &self.table {
            match tables.iter_mut().find(|table| alike(table.name(), name)) {
                Some(table) => *table = table.clone().path(path),
                None => tables.push(Table::new(name).path(path)),
            }
        }
        if let Some((first, second)) = repeated(&self.key) {
            let (table, one, other) = (&first.target, &first.value, &second.value);
            return Err(Failure::wrong(format!(
                "table `{table}` is given two keys\n  \
                 for one key of several columns, write -k {table}={one},{other}"
            )));
        }
        if let Some((first, _)) = repeated(&self.weight) {
            let table = &first.target;
            let message = format!("table `{table}` is given two weights\n  keep one --weight");
            return Err(Failure::wrong(message));
        }
        if let Some((first, second)) = repeated(&self.prefer) {
            let (table, one, other) = (&first.target, &first.value, &second.value);
            return Err(Failure::wrong(format!(
                "table `{table}` is given two preferences\n  \
                 for one after the other, write --prefer \"{table}={one}, {other}\""
            )));
        }
        for Assignment { target, value } in &self.prefer {
            tables.push(Table::new(target).prefer(value));
        }
        for Assignment { target, value } in &self.key {
            tables.push(Table::new(target).key(value.split(',').map(str::trim)));
        }
        for Assignment { target, value } in &self.weight {
            tables.push(Table::new(target).weight(value.trim()));
        }
        for Assignment { target, value } in &self.read {
            let (table, setting) = self.split_setting(target).ok_or_else(|| {
                Failure::wrong(format!(
                    "--read {target}={value} names no table\n  write --read TABLE.{target}={value}"
                ))
            })?;
            tables.push(Table::new(table).read(setting, value));
        }
        Ok(tables)
    }

    /// Splits `TABLE.SETTING` at the first dot, or at a later one that ends the name of a `-t`.
    fn split_setting<'a>(&self, target: &'a str) -> Option<(&'a str, &'a str)> {
        let dots = target.rmatch_indices('.');
        let mut splits = dots.map(|(dot, _)| (&target[..dot], &target[dot + 1..]));
        splits
            .find(|(table, _)| self.table.iter().any(|source| alike(&source.name, table)))
            .or_else(|| target.split_once('.'))
    }
}

fn alike(one: &str, other: &str) -> bool {
    one.to_lowercase() == other.to_lowercase()
}

/// Two flags that say different things of one table.
fn repeated(flags: &[Assignment]) -> Option<(&Assignment, &Assignment)> {
    flags.iter().enumerate().find_map(|(index, later)| {
        let clashes = |a: &&Assignment| alike(&a.target, &later.target) && a.value != later.value;
        Some((flags[..index].iter().find(clashes)?, later))
    })
}

fn source(text: &str) -> Result<Source, String> {
    if text.contains("://") {
        return Err("tables are local files; for PostgreSQL, use --db URL".to_owned());
    }
    // A path may hold `=` too, as in `sales/year=2024/part.parquet`.
    let named = text
        .split_once('=')
        .filter(|(name, _)| !name.contains(std::path::is_separator) && !Path::new(text).exists());
    let (name, path) = match named {
        Some((name, path)) => (Some(name.trim()), path),
        None => (None, text),
    };
    if name == Some("") || path.is_empty() {
        return Err("expected PATH or NAME=PATH, such as orders=data/orders.csv".to_owned());
    }
    // Most shells leave a `~` alone after `NAME=`.
    let path = match (path.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(path),
    };
    let name = name.map_or_else(|| Table::from_path(&path).name().to_owned(), str::to_owned);
    Ok(Source { name, path })
}

fn assignment(text: &str) -> Result<Assignment, String> {
    match text.split_once('=') {
        // A misplaced URL must not be cut up: its password would no longer be recognised.
        Some((target, value)) if !target.trim().is_empty() && !target.contains("://") => {
            Ok(Assignment {
                target: target.trim().to_owned(),
                value: value.to_owned(),
            })
        }
        _ => Err("it must start with the table's name, and have `=` before the value".to_owned()),
    }
}
