//! From declarations and text to an engine's tables and a bound query.

use arrow::datatypes::DataType;
use eitherway_frontend::remote::{StoredTable, Weighting};
use eitherway_frontend::{BoundQuery, Dialect, NameError, find_name};

use super::Connection;
use super::catalog::Catalog;
use super::columns::describe;
use super::session::Session;
use crate::options::Call;
use crate::prepare::NO_KEY;
use crate::{Database, Error, ErrorKind, Options, Table};

/// A query whose tables are on an engine, in the transaction that will read them.
pub(crate) struct Remote {
    pub(super) session: Session,
    pub query: BoundQuery,
    pub(super) tables: Vec<StoredTable>,
    pub(super) warnings: Vec<String>,
}

/// An engine's tables, with what the user has declared about them.
pub(super) struct Declared<'a> {
    pub session: Session,
    catalog: Catalog,
    /// Each declaration that is not of files, and the table that it speaks of.
    pub tables: Vec<(&'a Table, Vec<String>)>,
    normalize: bool,
}

fn usage(message: String) -> Error {
    Error::new(ErrorKind::Usage, message)
}

impl Remote {
    /// The name of one of the query's tables that has weights, if any has.
    pub fn weighted(&self) -> Option<&str> {
        let table = self.tables.iter().find(|table| table.weight.is_some())?;
        Some(&table.info.name)
    }
}

impl Database {
    /// Refuses a declaration of a table that is neither in files nor on the engine.
    pub(crate) fn check_declarations_on(&self, connection: &Connection) -> Result<(), Error> {
        Declared::new(self, connection, "", &Call::start(&Options::default())?).map(drop)
    }

    /// Binds a query to the engine's tables. `None` if there is no engine, or the query is of files.
    pub(crate) fn remote(&self, text: &str, call: &Call) -> Result<Option<Remote>, Error> {
        let Some(connection) = &self.connection else {
            return Ok(None);
        };
        let statement = eitherway_frontend::parse(text)?;
        let mut declared = Declared::new(self, connection, text, call)?;
        let dialect = connection.dialect;
        let mut names = declared.catalog.names.clone();
        // Spark's catalog forgets letter case, so a name in quotes is right in any.
        for name in statement.quoted_tables() {
            if let (Dialect::Spark, Ok(index)) = (dialect, find_name(name, false, &names)) {
                name.clone_into(&mut names[index]);
            }
        }
        let stored = names.len();
        names.extend(
            self.tables
                .iter()
                .filter(|t| t.has_rows())
                .map(|t| t.name.clone()),
        );
        let named = statement.tables(&names)?;
        let (there, here): (Vec<usize>, Vec<usize>) = named.iter().partition(|&&i| i < stored);
        match (there.first(), here.first()) {
            (None, _) => return Ok(None),
            (Some(&there), Some(&here)) => {
                return Err(usage(format!(
                    "the query joins `{}`, which is in {dialect}, with `{}`, which is not\n  \
                     one query runs in one place: load the one into {dialect}, or export the other",
                    names[there], names[here]
                )));
            }
            _ => {}
        }

        let mut tables: Vec<StoredTable> = Vec::new();
        for index in there {
            let (name, path) = (&names[index], declared.catalog.paths[index].clone());
            if let Some(twin) = tables.iter().find(|table| table.path == path) {
                return Err(usage(format!(
                    "`{}` and `{name}` are the same table\n  spell it one way throughout the query",
                    twin.info.name
                )));
            }
            tables.push(declared.open(name, &path)?);
        }
        let infos: Vec<_> = tables.iter().map(|table| table.info.clone()).collect();
        let query = statement.bind(&infos)?;
        for (table, info) in tables.iter_mut().zip(&query.tables) {
            // A rule states keys of its own.
            table.info = info.clone();
            if let Some(weight) = &mut table.weight {
                weight.normalize &= info.key.is_some();
            }
        }
        let trusted = |table: &StoredTable| table.info.key.is_none() && table.weight.is_none();
        let forgotten = !statement.is_rule() && tables.iter().all(trusted);
        Ok(Some(Remote {
            session: declared.session,
            query,
            tables,
            warnings: forgotten.then(|| NO_KEY.to_owned()).into_iter().collect(),
        }))
    }
}

impl<'a> Declared<'a> {
    /// Opens a transaction, and finds every declared table. A key given for a misspelt table would
    /// leave the real one trusted, so that is an error even where no query names it.
    pub fn new(
        database: &'a Database,
        connection: &Connection,
        query: &str,
        call: &Call,
    ) -> Result<Self, Error> {
        let dialect = connection.dialect;
        call.progress(&format!("connecting to {dialect}"));
        let mut session = Session::open(connection, &call.control)?;
        let mentions: Vec<_> = database
            .tables
            .iter()
            .map(Table::name)
            .chain([query])
            .collect();
        let catalog = Catalog::read(&mut session, &mentions.join(" "))?;
        let mut tables: Vec<(&Table, Vec<String>)> = Vec::new();
        for table in &database.tables {
            let name = &table.name;
            let path = match (find_name(name, false, &catalog.names), table.has_rows()) {
                (Err(NameError::Missing { .. }), true) => continue,
                // A schema file may declare more tables than the engine has.
                (Err(NameError::Missing { .. }), _) if table.declared.is_some() => continue,
                (Ok(index), false) => catalog.paths[index].clone(),
                (_, true) => {
                    return Err(usage(format!(
                        "`{name}` is a table in {dialect}, and is also given rows of its own\n  \
                         give those another name, or leave them out"
                    )));
                }
                (Err(error), false) => {
                    let hint = match error {
                        NameError::Missing {
                            suggestion: Some(other),
                        } => format!("did you mean `{other}`?"),
                        NameError::Missing { .. } => {
                            "outside the search path, write SCHEMA.TABLE".to_owned()
                        }
                        ambiguous => format!("{ambiguous}; write it in its exact letter case"),
                    };
                    return Err(usage(format!(
                        "a key or a setting names the table `{name}`, which {dialect} does not have\n  {hint}"
                    )));
                }
            };
            if let Some((twin, _)) = tables.iter().find(|(_, other)| *other == path) {
                return Err(usage(format!(
                    "`{}` and `{name}` are the same table\n  declare it under one name",
                    twin.name
                )));
            }
            tables.push((table, path));
        }
        Ok(Self {
            session,
            catalog,
            tables,
            normalize: database.normalize || call.options.normalize,
        })
    }

    /// The table at `path`, under this name and with the key declared for it under any name.
    pub fn open(&mut self, name: &str, path: &[String]) -> Result<StoredTable, Error> {
        let (schema, readings) = describe(&mut self.session, path)?;
        let undeclared = Table::new(name);
        let declared = self.tables.iter().find(|(_, other)| other == path);
        let table = declared.map_or(&undeclared, |(table, _)| *table);
        let weighting = |column: usize| {
            let field = schema.field(column);
            let rounding = match field.data_type() {
                DataType::Float32 => f32::EPSILON.into(),
                other if other.is_numeric() || other.is_null() => f64::EPSILON,
                _ => {
                    let message = format!(
                        "the weights of table `{name}` are not numbers\n  cast `{}` in a view",
                        field.name()
                    );
                    return Err(Error::new(ErrorKind::Data, message));
                }
            };
            Ok(Weighting {
                column,
                rounding,
                normalize: self.normalize,
            })
        };
        let mut info = table.info(&schema)?;
        name.clone_into(&mut info.name);
        Ok(StoredTable {
            info,
            path: path.to_vec(),
            readings,
            weight: table.weight_column(&schema)?.map(weighting).transpose()?,
        })
    }
}
