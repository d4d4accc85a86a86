//! From declarations to an engine's tables.

use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use eitherway_engines::statements::{StoredTable, Weighting};
use eitherway_engines::types::{describe, make_faithful};
use eitherway_engines::{Catalog, Dialect, Engine, Session};
use eitherway_sql::{BoundQuery, NameError, Statement, find_name};
use tempfile::TempDir;

use crate::store::Store;
use crate::{Call, Declaration, Declarations, Error, ErrorKind};

/// An engine's tables, in the transaction that reads them.
pub(crate) struct Remote<'a> {
    pub(super) declared: &'a Declarations,
    pub(super) engine: &'a Arc<dyn Engine>,
    pub(super) session: Session,
    pub(super) catalog: Catalog,
    /// Each declaration of a table that the engine reads, and that table.
    paths: Vec<(&'a Declaration, Vec<String>)>,
    /// The folders of the tables that were written out for it.
    pub(super) copies: Vec<TempDir>,
    pub(super) normalize: bool,
    pub(super) tables: Vec<StoredTable>,
    /// The statement with its literals as the engine prints them, once it is bound.
    pub(super) statement: Option<Statement>,
    /// Why its filters cannot be evaluated here, if they cannot.
    pub(super) only_there: Option<eitherway_sql::Error>,
    /// The columns of each table's conflicts, if the reason for an answer of a tree refers to them.
    pub(super) traced: Vec<Vec<ArrayRef>>,
    pub(super) inspected: bool,
    pub(super) warnings: Vec<String>,
}

impl<'a> Remote<'a> {
    /// Opens a transaction, and finds every declared table. `query` may name others.
    pub fn connect(
        declared: &'a Declarations,
        engine: &'a Arc<dyn Engine>,
        query: &str,
        call: &Call,
    ) -> Result<Self, Error> {
        let dialect = engine.dialect();
        call.progress(&format!("connecting to {dialect}"));
        let mut session = Session::open(&**engine, &call.control)?;
        let names = declared.tables.iter().map(|table| table.name.as_str());
        let mentions: Vec<_> = names.chain([query]).collect();
        let mut catalog = Catalog::read(&mut session, &mentions.join(" "))?;
        let mut paths: Vec<(&Declaration, Vec<String>)> = Vec::new();
        for table in &declared.tables {
            let name = &table.name;
            let path = match (find_name(name, false, &catalog.names), table.has_rows()) {
                (Err(NameError::Missing { .. }), true) if engine.reads_files() => {
                    catalog.names.push(name.clone());
                    catalog.paths.push(vec![name.clone()]);
                    vec![name.clone()]
                }
                (Err(NameError::Missing { .. }), true) => continue,
                // A schema file may declare more tables than the engine has.
                (Err(NameError::Missing { .. }), _) if table.in_schema.is_some() => continue,
                (Ok(index), false) => catalog.paths[index].clone(),
                (_, true) => {
                    return Err(Error::usage(format!(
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
                    return Err(Error::usage(format!(
                        "a key or a setting names the table `{name}`, which {dialect} does not have\n  {hint}"
                    )));
                }
            };
            if let Some((twin, _)) = paths.iter().find(|(_, other)| *other == path) {
                return Err(Error::usage(format!(
                    "`{}` and `{name}` are the same table\n  declare it under one name",
                    twin.name
                )));
            }
            paths.push((table, path));
        }
        Ok(Self {
            session,
            catalog,
            declared,
            engine,
            paths,
            copies: Vec::new(),
            normalize: declared.normalize || call.options.normalize,
            tables: Vec::new(),
            statement: None,
            only_there: None,
            traced: Vec::new(),
            inspected: false,
            warnings: Vec::new(),
        })
    }

    pub fn dialect(&self) -> Dialect {
        self.session.dialect
    }

    pub fn has(&self, name: &str) -> bool {
        find_name(name, false, &self.catalog.names).is_ok()
    }

    pub(super) fn declaration_of(&self, path: &[String]) -> Option<&'a Declaration> {
        let declared = self.paths.iter().find(|(_, other)| other == path);
        declared.map(|(table, _)| *table)
    }

    /// Binds a statement so that the text of the engine's own types stands for their values.
    pub(super) fn bind_faithfully(&mut self, statement: &Statement) -> Result<BoundQuery, Error> {
        let infos: Vec<_> = self.tables.iter().map(|t| t.info.clone()).collect();
        let mut query = statement.bind(&infos)?;
        self.rekey(&query.tables);
        let faithful = make_faithful(&mut self.session, &mut self.tables, &query)?;
        let statement = statement.respelled(&faithful.respelled)?;
        if !faithful.respelled.is_empty() {
            query = statement.bind(&infos)?;
        }
        (self.statement, self.only_there) = (Some(statement), faithful.only_there);
        Ok(query)
    }

    /// The table of this name, with the key that was declared for it under any name.
    pub(super) fn table(&mut self, name: &str, call: &Call) -> Result<StoredTable, Error> {
        let gone = |_| Error::new(ErrorKind::Data, format!("the table `{name}` is gone"));
        let index = find_name(name, false, &self.catalog.names).map_err(gone)?;
        let path = self.catalog.paths[index].clone();
        let undeclared = Declaration::default();
        let table = self.declaration_of(&path).unwrap_or(&undeclared);
        let relation = match table.has_rows() {
            true => self.host(table, call)?,
            false => self.dialect().path(&path)?,
        };
        if let Some(twin) = self.tables.iter().find(|table| table.path == path) {
            return Err(Error::usage(format!(
                "`{}` and `{name}` are the same table\n  spell it one way throughout the query",
                twin.info.name
            )));
        }
        let (schema, readings) = describe(&mut self.session, &relation, &path)?;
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
        info.caseless = self.dialect() == Dialect::Spark;
        Ok(StoredTable {
            info,
            path,
            relation,
            readings,
            settling: None,
            weight: table.weight_column(&schema)?.map(weighting).transpose()?,
        })
    }
}
