//! The seeds and the sources of a project, as tables in this process.
//!
//! A model may join a seed's file with a table of the database, and many models read the same
//! source. So each source is fetched once, when the first model needs it.

use std::collections::HashMap;
use std::sync::Arc;

use eitherway_engines::{Engine, engine_at};
use eitherway_kernel::Bits;
use eitherway_sources::Usage;
use eitherway_sources::dbt::{Adapter, Key, Kind, Project, Rows};
use eitherway_sql::{NameError, WrittenFor, find_name, parse_as};

use crate::open::{Need, open};
use crate::{Call, Declaration, Declarations, Error, ErrorKind};

/// A seed or a source that has been read.
pub(crate) struct Input {
    /// It has a key if one of the node's keys is just columns.
    pub table: Declaration,
    /// The position of that one among the node's keys, unless the user has given another.
    pub taken: Option<usize>,
    /// Whether some rows have NULL in that key, which then says nothing of them.
    pub has_exempt_rows: bool,
}

pub(crate) struct Inputs<'a> {
    pub project: &'a Project,
    declared: &'a Declarations,
    /// By node: what the user says of it.
    stated: HashMap<usize, &'a Declaration>,
    /// By node: its rows, or why there are none.
    read: HashMap<usize, Result<Input, String>>,
    pub warnings: Vec<String>,
}

impl<'a> Inputs<'a> {
    pub fn new(project: &'a Project, declared: &'a Declarations) -> Result<Self, Error> {
        let inputs = project.nodes.iter().filter(|node| node.kind != Kind::Model);
        // They come before all models, so their positions are those of the project.
        let names: Vec<_> = inputs.map(|node| &node.name).collect();
        let (mut stated, mut warnings) = (HashMap::new(), Vec::new());
        for table in &declared.tables {
            let problem = format!("`{}` is no seed or source of the project", table.name);
            match find_name(&table.name, false, &names) {
                Ok(node) => drop(stated.insert(node, table)),
                Err(_) if table.in_schema.is_some() => {}
                Err(_) if table.has_rows() => warnings.push(format!("{problem}, and is not used")),
                Err(NameError::Missing {
                    suggestion: Some(other),
                }) => {
                    return Err(Error::usage(format!(
                        "{problem}\n  did you mean `{other}`?"
                    )));
                }
                Err(_) => {
                    let hint = "a model gets its key from a test, and its preference from its SQL";
                    return Err(Error::usage(format!("{problem}\n  {hint}")));
                }
            }
        }
        Ok(Self {
            project,
            declared,
            stated,
            read: HashMap::new(),
            warnings,
        })
    }

    /// What holds for every query on the project, with no table yet.
    pub fn declarations(&self) -> Declarations {
        Declarations {
            normalize: self.declared.normalize,
            written_for: Some(match self.project.adapter {
                Adapter::DuckDb => WrittenFor::DuckDb,
                Adapter::Postgres => WrittenFor::Postgres,
            }),
            ..Declarations::default()
        }
    }

    pub fn decisions(&self) -> &[crate::worksheet::Decision] {
        &self.declared.decisions
    }

    /// A seed or a source. A failure that is its own is remembered, and costs no second attempt.
    pub fn get(&mut self, node: usize, call: &Call) -> Result<&Input, Error> {
        if !self.read.contains_key(&node) {
            let input = match self.load(node, call) {
                Err(error) if error.ends_the_call() => return Err(error),
                input => input.map_err(|error| error.to_string()),
            };
            self.read.insert(node, input);
        }
        self.read[&node].as_ref().map_err(|why| {
            let name = &self.project.nodes[node].name;
            Error::new(ErrorKind::Data, format!("cannot read `{name}`: {why}"))
        })
    }

    fn load(&mut self, at: usize, call: &Call) -> Result<Input, Error> {
        let (node, stated) = (&self.project.nodes[at], self.stated.get(&at).copied());
        let mut table = Declaration {
            name: node.name.clone(),
            ..Declaration::default()
        };
        match &node.rows {
            _ if stated.is_some_and(Declaration::has_rows) => {}
            Ok(Rows::File(path, settings)) => {
                table.paths = vec![path.clone()];
                table.settings.clone_from(settings);
            }
            Ok(Rows::Stored(name) | Rows::Query(name)) => self.fetch(name, &mut table, call)?,
            Err(why) => return Err(Error::usage(format!("{why}\n  add -t {}=PATH", node.name))),
        }
        if let Some(stated) = stated {
            table.update(stated.clone());
        }
        let source = table.source(&Usage::all(), call)?;
        let names: Vec<_> = source.schema().fields().iter().map(|f| f.name()).collect();
        let columns_of = |key: &Key| -> Option<Vec<usize>> {
            let find = |name: &String| find_name(name.trim_matches('"'), false, &names).ok();
            let is_plain = table.key.is_none() && key.only.is_none() && !key.columns.is_empty();
            is_plain.then(|| key.columns.iter().map(find).collect())?
        };
        let mut keys = node.keys.iter().enumerate();
        let Some((taken, columns)) = keys.find_map(|(at, key)| Some((at, columns_of(key)?))) else {
            return Ok(Input {
                table,
                taken: None,
                has_exempt_rows: false,
            });
        };
        let has_null = |batch: arrow::array::RecordBatch| {
            Ok::<_, Error>(batch.column(0).logical_null_count() > 0)
        };
        table.key = Some(columns.iter().map(|&c| names[c].clone()).collect());
        Ok(Input {
            has_exempt_rows: node.keys[taken].ignores_null
                && source.scan(&columns, has_null)?.contains(&true),
            table,
            taken: Some(taken),
        })
    }

    /// Gives `table` the rows of the table that the database calls `name`.
    fn fetch(&mut self, name: &str, table: &mut Declaration, call: &Call) -> Result<(), Error> {
        let there = Declarations {
            engine: Some(self.engine()?),
            ..self.declarations()
        };
        let statement = parse_as(&format!("SELECT * FROM {name}"), there.manner(call.options))?;
        let mut store = open(&there, &statement, Need::WholeRows, call)?;
        call.progress(&format!("fetching {}", table.name));
        let fetched = store.rows(0, call)?;
        let (_, rows) = fetched.part(&Bits::all(fetched.source.rows()))?;
        self.warnings.extend(store.warnings());
        table.batches = Some((rows.schema(), vec![rows]));
        Ok(())
    }

    fn engine(&self) -> Result<Arc<dyn Engine>, Error> {
        match &self.declared.engine {
            Some(engine) => Ok(engine.clone()),
            None => engine_at(&self.project.address()?).map_err(Error::usage),
        }
    }
}
