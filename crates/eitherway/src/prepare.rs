//! From declarations and text to open tables and a bound query.

use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use eitherway_frontend::{BoundQuery, NameError, Statement, TableInfo, find_name};
use eitherway_sources::Source;

use crate::options::Call;
use crate::{Database, Error, ErrorKind, Options, Table};

/// A table whose rows can be read.
#[derive(Clone)]
pub(crate) struct OpenTable {
    pub info: TableInfo,
    pub weight: Option<usize>,
    pub source: Arc<Source>,
}

/// A bound query with its tables, in the order of `query.tables`.
pub(crate) struct Prepared {
    pub query: BoundQuery,
    pub tables: Vec<OpenTable>,
    pub normalize: bool,
    pub warnings: Vec<String>,
}

impl Database {
    /// Binds a query and opens the tables that it names.
    pub(crate) fn prepare(&self, text: &str, call: &Call) -> Result<Prepared, Error> {
        let statement = eitherway_frontend::parse(text)?;
        let named = self.named_by(&statement)?;
        let open = named.iter().map(|table| table.open(call));
        let mut tables = open.collect::<Result<Vec<_>, _>>()?;
        let infos: Vec<_> = tables.iter().map(|table| table.info.clone()).collect();
        let query = statement.bind(&infos)?;
        let mut warnings = Vec::new();
        for (table, info) in tables.iter_mut().zip(&query.tables) {
            // A rule states keys of its own.
            table.info = info.clone();
            warnings.extend_from_slice(table.source.warnings());
        }
        let trusted = |table: &OpenTable| table.info.key.is_none() && table.weight.is_none();
        if !statement.is_rule() && tables.iter().all(trusted) {
            warnings.push(NO_KEY.to_owned());
        }
        Ok(Prepared {
            query,
            tables,
            normalize: self.normalize || call.options.normalize,
            warnings,
        })
    }

    /// Binds a query for commands that speak of all data: a declared schema is enough, and a rule
    /// needs nothing.
    pub(crate) fn bind(&self, text: &str) -> Result<BoundQuery, Error> {
        let statement = eitherway_frontend::parse(text)?;
        let options = Options::default();
        let call = Call::start(&options)?;
        if let Some(remote) = self.remote(text, &call)? {
            return Ok(remote.query);
        }
        if statement.is_rule() && statement.tables(&self.names()).is_err() {
            return Ok(statement.bind_without_data()?);
        }
        let mut infos = Vec::new();
        for table in self.named_by(&statement)? {
            infos.push(match &table.declared {
                Some(schema) if !table.has_rows() => table.info(schema)?,
                _ => table.open(&call)?.info,
            });
        }
        Ok(statement.bind(&infos)?)
    }

    fn names(&self) -> Vec<String> {
        self.tables.iter().map(|t| t.name.clone()).collect()
    }

    fn named_by(&self, statement: &Statement) -> Result<Vec<&Table>, Error> {
        self.check_declarations()?;
        let named = statement.tables(&self.names())?;
        Ok(named.into_iter().map(|i| &self.tables[i]).collect())
    }

    /// A key given for a misspelt table would leave the real one trusted, so it is an error even
    /// where the query does not name it.
    pub(crate) fn check_declarations(&self) -> Result<(), Error> {
        if let Some(connection) = &self.connection {
            return self.check_declarations_on(connection);
        }
        let exists = |table: &&Table| table.has_rows() || table.declared.is_some();
        let Some(stray) = self.tables.iter().find(|table| !exists(table)) else {
            return Ok(());
        };
        let names: Vec<_> = self.tables.iter().filter(exists).map(|t| &t.name).collect();
        let name = &stray.name;
        let hint = match find_name(name, false, &names) {
            Err(NameError::Missing {
                suggestion: Some(other),
            }) => format!("did you mean `{other}`?"),
            _ => format!("declare it with -t {name}=PATH"),
        };
        let message = format!("a key or a setting names the unknown table `{name}`\n  {hint}");
        Err(Error::new(ErrorKind::Usage, message))
    }
}

pub(crate) const NO_KEY: &str =
    "no table in the query has a key, so every answer is certain; declare one with -k TABLE=COLUMN";

impl Table {
    pub(crate) fn open(&self, call: &Call) -> Result<OpenTable, Error> {
        let source = match self.source.get() {
            Some(source) => source.clone(),
            None => {
                let source = Arc::new(self.load(call)?);
                self.source.get_or_init(|| source).clone()
            }
        };
        Ok(OpenTable {
            info: self.info(source.schema())?,
            weight: self.weight_column(source.schema())?,
            source,
        })
    }

    fn load(&self, call: &Call) -> Result<Source, Error> {
        let name = &self.name;
        if let Some((schema, batches)) = &self.batches {
            return Ok(Source::from_batches(schema.clone(), batches.clone())?);
        }
        if self.paths.is_empty() {
            let message = format!("table `{name}` has no rows to read\n  add -t {name}=PATH");
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let mut read = self.configured.clone().unwrap_or_default();
        for (setting, value) in &self.settings {
            read.set(setting, value).map_err(|error| {
                Error::new(ErrorKind::Usage, format!("table `{name}`: {error}"))
            })?;
        }
        if let Some(schema) = &self.declared {
            read.declare(schema);
        }
        read.key = self.key.clone().unwrap_or_default();
        call.progress(&format!("reading {name}"));
        let stopped = std::sync::OnceLock::new();
        let interrupt = || {
            let room = call.control.reserve(0);
            room.map_err(|why| stopped.set(why)).is_err()
        };
        match (Source::open(&self.paths, &read, &interrupt), stopped.get()) {
            (Ok(source), _) => Ok(source.of_table(name)),
            (Err(_), Some(&why)) => Err(why.into()),
            (Err(error), None) => Err(error.of_table(name).into()),
        }
    }

    /// The table as the binder sees it, with the names of its key columns resolved.
    pub(crate) fn info(&self, schema: &SchemaRef) -> Result<TableInfo, Error> {
        let key = self.key.as_ref().map(|names| {
            let mut columns = Vec::new();
            for position in 0..names.len() {
                let column = self.column(schema, "-k", names, position)?;
                if !columns.contains(&column) {
                    columns.push(column);
                }
            }
            if columns.is_empty() {
                let message = format!("the key of table `{}` names no column", self.name);
                return Err(Error::new(ErrorKind::Usage, message));
            }
            Ok(columns)
        });
        Ok(TableInfo {
            name: self.name.clone(),
            schema: schema.clone(),
            key: key.transpose()?,
        })
    }

    pub(crate) fn weight_column(&self, schema: &SchemaRef) -> Result<Option<usize>, Error> {
        let column = |name| self.column(schema, "--weight", std::slice::from_ref(name), 0);
        self.weight.as_ref().map(column).transpose()
    }

    /// Finds `names[position]`, or shows it underlined in the flag that would have given it.
    fn column(
        &self,
        schema: &SchemaRef,
        flag: &str,
        names: &[String],
        position: usize,
    ) -> Result<usize, Error> {
        let columns: Vec<_> = schema.fields().iter().map(|field| field.name()).collect();
        let (table, wanted) = (&self.name, &names[position]);
        let listed = || {
            let shown: Vec<_> = columns.iter().take(12).map(|c| format!("`{c}`")).collect();
            let more = if columns.len() > 12 { ", …" } else { "" };
            format!("its columns are {}{more}", shown.join(", "))
        };
        let (problem, hint) = match find_name(wanted, false, &columns) {
            Ok(column) => return Ok(column),
            Err(NameError::Missing { suggestion }) => (
                "no column",
                suggestion.map_or_else(listed, |other| format!("did you mean `{other}`?")),
            ),
            Err(NameError::Ambiguous { .. }) => (
                "several columns like",
                "spell it in the letter case of the one you mean".to_owned(),
            ),
        };
        let earlier: String = names[..position].iter().map(|n| format!("{n},")).collect();
        let indent = " ".repeat(format!("{flag} {table}={earlier}").chars().count());
        let carets = "^".repeat(wanted.chars().count().max(1));
        let message = format!(
            "table `{table}` has {problem} `{wanted}`\n  {flag} {table}={}\n  {indent}{carets} {hint}",
            names.join(",")
        );
        Err(Error::new(ErrorKind::Usage, message))
    }
}
