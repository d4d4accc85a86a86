//! What the user has declared: tables, their keys, and an engine.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use eitherway_engines::Engine;
use eitherway_sources::{Dataset, ReadOptions, Schemas, Source, Usage, files_at};
use eitherway_sql::{Clock, Manner, NameError, TableInfo, WrittenFor, find_name};

use crate::worksheet::Decision;
use crate::{Call, Error, ErrorKind, Options};

/// All that a command is given besides its query and its options.
#[derive(Clone, Debug, Default)]
pub struct Declarations {
    /// Their names differ, in any letter case.
    pub tables: Vec<Declaration>,
    /// A config file asked for the weights of each block to be scaled to 1.
    pub normalize: bool,
    /// Whose SQL the queries are.
    pub written_for: Option<WrittenFor>,
    /// From all worksheets, in the order in which those were given.
    pub decisions: Vec<Decision>,
    /// The config, schema and decision files that were read.
    pub files: Vec<PathBuf>,
    /// What the schema files say so far.
    pub schemas: Schemas,
    /// The engine that has the tables for which no rows are given.
    pub engine: Option<Arc<dyn Engine>>,
}

/// One table, as far as it is stated.
#[derive(Clone, Default)]
#[allow(missing_docs, reason = "the public `Table` describes what it sets")]
pub struct Declaration {
    pub name: String,
    pub paths: Vec<PathBuf>,
    pub batches: Option<(SchemaRef, Vec<RecordBatch>)>,
    pub key: Option<Vec<String>>,
    pub weight: Option<String>,
    pub prefer: Option<String>,
    /// The columns that a `CREATE TABLE` statement gives it.
    pub declared: Option<SchemaRef>,
    /// Whether a schema file speaks of it, and why what that says cannot be used.
    pub in_schema: Option<Result<(), String>>,
    /// The reading options of a config file, which `settings` override.
    pub configured: Option<ReadOptions>,
    pub settings: Vec<(String, String)>,
    /// Its rows, once a call has opened them.
    pub dataset: OnceLock<Dataset>,
}

impl Declarations {
    /// How a call with these options reads its queries. It stops the clock, so a call asks once.
    pub(crate) fn manner(&self, options: &Options) -> Manner {
        Manner {
            written_for: self.written_for,
            ranked: options.ranked,
            no_ranges: options.no_ranges,
            clock: Clock::now(),
            offers_dialects: true,
            ..Manner::default()
        }
    }

    /// Every file that was declared, whether or not a query has read it.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let paths = self.tables.iter().flat_map(|table| &table.paths);
        let files = paths.flat_map(|path| files_at(path));
        let database = self.engine.iter().filter_map(|engine| engine.file());
        let files = files.chain(database.map(PathBuf::from));
        self.files.iter().cloned().chain(files).collect()
    }
}

impl std::fmt::Debug for Declaration {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table")
            .field("name", &self.name)
            .field("paths", &self.paths)
            .field("key", &self.key)
            .finish_non_exhaustive()
    }
}

impl Declaration {
    pub(crate) fn has_rows(&self) -> bool {
        !self.paths.is_empty() || self.batches.is_some()
    }

    /// Takes over whatever `later` states.
    pub fn update(&mut self, later: Self) {
        if later.has_rows() {
            self.paths = later.paths;
            self.batches = later.batches;
        }
        self.key = later.key.or(self.key.take());
        self.weight = later.weight.or(self.weight.take());
        self.prefer = later.prefer.or(self.prefer.take());
        self.declared = later.declared.or(self.declared.take());
        self.in_schema = later.in_schema.or(self.in_schema.take());
        self.configured = later.configured.or(self.configured.take());
        self.settings.extend(later.settings);
        self.dataset = OnceLock::new();
    }

    /// Fails if a schema file has a mistake in this table.
    pub(crate) fn check_schema(&self) -> Result<(), Error> {
        match &self.in_schema {
            Some(Err(fault)) => Err(Error::new(ErrorKind::Data, fault)),
            _ => Ok(()),
        }
    }

    /// Opens it with the columns in use, its key and its weights.
    pub(crate) fn source(&self, usage: &Usage, call: &Call) -> Result<Source, Error> {
        let dataset = match self.dataset.get() {
            Some(dataset) => dataset,
            None => {
                let dataset = self.locate()?;
                if self.batches.is_none() {
                    call.progress(&format!("reading {}", self.name));
                }
                self.dataset.get_or_init(|| dataset)
            }
        };
        let usage = usage.clone().with(self.key.iter().flatten());
        // Weights add up over the rows that are equal in every column.
        let usage = match &self.weight {
            Some(weight) => usage.with([weight]).with_all(),
            None => usage,
        };
        Ok(dataset.open(&usage, &call.control)?)
    }

    fn locate(&self) -> Result<Dataset, Error> {
        let (name, key) = (&self.name, self.key.clone().unwrap_or_default());
        if let Some((schema, batches)) = &self.batches {
            return Ok(Dataset::of_batches(
                name,
                schema.clone(),
                batches.clone(),
                key,
            ));
        }
        if self.paths.is_empty() {
            let message = format!("table `{name}` has no rows to read\n  add -t {name}=PATH");
            return Err(Error::usage(message));
        }
        let mut read = self.configured.clone().unwrap_or_default();
        for (setting, value) in &self.settings {
            read.set(setting, value)
                .map_err(|error| Error::usage(format!("table `{name}`: {error}")))?;
        }
        if let Some(schema) = &self.declared {
            read.declare(schema);
        }
        read.key = key;
        Ok(Dataset::of_files(name, self.paths.clone(), read))
    }

    /// The table as the binder sees it, with the names of its key columns resolved.
    pub(crate) fn info(&self, schema: &SchemaRef) -> Result<TableInfo, Error> {
        self.check_schema()?;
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
                return Err(Error::usage(message));
            }
            Ok(columns)
        });
        Ok(TableInfo {
            name: self.name.clone(),
            schema: schema.clone(),
            key: key.transpose()?,
            caseless: false,
            nested_fields: 0,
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
        Err(Error::usage(message))
    }
}
