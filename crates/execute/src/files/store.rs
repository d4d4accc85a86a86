//! The tables whose rows are read into this process.

use std::collections::BTreeMap;
use std::sync::Arc;

use eitherway_engines::Rank;
use eitherway_kernel::Trace;
use eitherway_logic::Query;
use eitherway_sources::{Source, Usage};
use eitherway_sql::plan::Tree;
use eitherway_sql::{BoundQuery, Mentions, Statement, TableInfo, TableName};
use num_bigint::BigUint;

use super::collect::choices;
use super::leaves::ScannedLeaves;
use super::prune::prune;
use super::scan::{Scanned, Shortcuts, scan_with};
use super::settle::settle;
use super::table::{OpenTable, Prepared};
use super::{collect, count, planned, repair};
use crate::findings::{Figures, Reason};
use crate::settle::{Rules, preference};
use crate::store::{Described, Repair, Store};
use crate::tree::Leaves;
use crate::wanted::Wanted;
use crate::{Call, Declaration, Declarations, Error, ErrorKind, Evidence, Found, Mode};

/// What a command needs of its tables.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    /// The columns that its query uses.
    Rows,
    /// It shows or compares whole rows, but a column that has no type may stand as text.
    WholeRows,
    /// Every column, each with its type.
    TypedRows,
    /// It speaks of all data, so a declared schema is enough.
    Columns,
}

pub(crate) struct Files<'a> {
    declared: &'a Declarations,
    need: Need,
    mentions: Mentions,
    normalize: bool,
    tables: Vec<OpenTable>,
    /// The preferences that are left to the scan, by table.
    deferred: BTreeMap<usize, Vec<Rank>>,
    warnings: Vec<String>,
    /// The warnings about the order of a result, which explain no error.
    order_warnings: Vec<String>,
}

impl<'a> Files<'a> {
    pub fn new(declared: &'a Declarations, need: Need, call: &Call) -> Self {
        Self {
            declared,
            need,
            mentions: Mentions::default(),
            normalize: declared.normalize || call.options.normalize,
            tables: Vec::new(),
            deferred: BTreeMap::new(),
            warnings: Vec::new(),
            order_warnings: Vec::new(),
        }
    }

    /// Reads the tables for this statement.
    pub fn mentioned_by(self, statement: &Statement) -> Self {
        Self {
            mentions: statement.mentions().clone(),
            ..self
        }
    }

    fn usage(&self, table: &Declaration, call: &Call) -> Usage {
        let named = Usage::default().with(&self.mentions.names);
        // Rows that are equal in every column count once, and decisions list whole rows.
        let compares_rows = matches!(call.options.mode, Mode::Probability | Mode::Count)
            || matches!(self.need, Need::WholeRows | Need::TypedRows)
            || self.declared.decisions_on(table).next().is_some();
        match self.mentions.all || compares_rows {
            true => named.with_all(),
            false => named,
        }
    }

    /// Fails if a column that the statement names could get no type.
    fn require_named(&self) -> Result<(), Error> {
        let mut tables = self.tables.iter();
        tables.try_for_each(|table| Ok(table.source.require(table.named(&self.mentions.names))?))
    }

    pub fn prepare(&self, query: &BoundQuery) -> Prepared {
        Prepared {
            query: query.clone(),
            tables: self.tables.clone(),
            normalize: self.normalize,
        }
    }

    /// For all that looks at the tables other than through a scan.
    fn apply_deferred(&mut self, call: &Call) -> Result<(), Error> {
        for (table, ranks) in std::mem::take(&mut self.deferred) {
            settle(&mut self.tables[table], &ranks, None, &call.control)?;
        }
        Ok(())
    }

    fn scan(
        &mut self,
        query: &BoundQuery,
        merge: bool,
        call: &Call,
    ) -> Result<(Prepared, Scanned), Error> {
        let mut prepared = self.prepare(query);
        // Other commands go on to look at the tables, by the numbers of the rows that were scanned.
        if self.need == Need::Rows {
            prune(&mut prepared);
        }
        let shortcuts = Shortcuts {
            fixed: &[],
            preferences: Some(&self.deferred),
            merge,
        };
        let outcome = scan_with(&prepared, shortcuts, call);
        let complains = match &outcome {
            Ok(scanned) => !scanned.warnings.is_empty(),
            Err(error) => error.kind() == ErrorKind::Query,
        };
        // A filter's error or a count of NULL keys may be of rows that a preference rules out.
        if complains && !self.deferred.is_empty() {
            drop(outcome);
            self.apply_deferred(call)?;
            return self.scan(query, merge, call);
        }
        let mut scanned = outcome?;
        scanned.warnings.retain(|new| !self.warnings.contains(new));
        self.warnings.append(&mut scanned.warnings);
        Ok((prepared, scanned))
    }
}

impl Store for Files<'_> {
    fn names(&self) -> Vec<TableName<'_>> {
        let (names, caseless) = (self.declared.tables.iter().map(|t| &t.name), false);
        names.map(|name| TableName { name, caseless }).collect()
    }

    fn open(&mut self, name: &str, call: &Call) -> Result<(), Error> {
        let table = self.declared.tables.iter().find(|table| table.name == name);
        let table = table.expect("it is one of the names");
        table.check_schema()?;
        let preferred = table
            .prefer
            .as_deref()
            .map(preference::mentions)
            .unwrap_or_default();
        let (source, schema) = match &table.declared {
            Some(schema) if self.need == Need::Columns && !table.has_rows() => (
                Source::from_batches(schema.clone(), Vec::new())?,
                schema.clone(),
            ),
            _ => {
                let source = table.source(&self.usage(table, call).with(&preferred.names), call)?;
                let schema = source.schema().clone();
                (source, schema)
            }
        };
        let explained = |error: Error| error.explained(source.warnings());
        let info = table.info(&schema).map_err(explained)?;
        let open = OpenTable {
            info: TableInfo {
                nested_fields: source.nested_fields(),
                ..info
            },
            weight: table.weight_column(&schema).map_err(explained)?,
            source: Arc::new(source),
            excerpt: false,
        };
        if self.need == Need::TypedRows {
            open.source.require(open.all_columns())?;
        }
        self.warnings.extend_from_slice(open.source.warnings());
        if open.source.rows() > 0 {
            for column in open.named(&[&self.mentions.ordered[..], &preferred.ordered].concat()) {
                self.order_warnings
                    .extend(open.source.order_warning(column)?);
            }
        }
        self.tables.push(open);
        // These commands read no row, and so would not meet the fault.
        match self.need {
            Need::Columns => self.require_named(),
            _ => Ok(()),
        }
    }

    fn explain_mistake(&mut self, error: Error) -> Error {
        // A column that has stayed text is then the cause, and the mistake only its symptom.
        let cause = self
            .require_named()
            .err()
            .filter(|_| error.kind() == ErrorKind::Query);
        cause.unwrap_or(error).explained(&self.warnings)
    }

    fn describe(&self) -> Vec<Described> {
        let described = |table: &OpenTable| Described {
            info: table.info.clone(),
            weighted: table.weight.is_some(),
        };
        self.tables.iter().map(described).collect()
    }

    fn rekey(&mut self, tables: &[TableInfo]) {
        for (table, info) in self.tables.iter_mut().zip(tables) {
            table.info = info.clone();
        }
    }

    fn declaration(&self, table: usize) -> Option<&Declaration> {
        let name = &self.tables[table].info.name;
        self.declared
            .tables
            .iter()
            .find(|table| table.name == *name)
    }

    fn settle(&mut self, index: usize, rules: &Rules, call: &Call) -> Result<Vec<bool>, Error> {
        let table = &mut self.tables[index];
        for column in rules.ranks.iter().filter_map(|rank| rank.value.as_input()) {
            let warning = table.source.order_warning(column)?;
            self.warnings
                .extend(warning.filter(|new| !self.warnings.contains(new)));
        }
        if self.need == Need::Rows && rules.choices.is_empty() && table.weight.is_none() {
            self.deferred.insert(index, rules.ranks.clone());
            return Ok(Vec::new());
        }
        let held = settle(table, &rules.ranks, Some(rules), &call.control)?;
        self.warnings.extend(rules.warning(&held));
        Ok(held)
    }

    fn rows(&mut self, table: usize, call: &Call) -> Result<OpenTable, Error> {
        self.apply_deferred(call)?;
        Ok(self.tables[table].clone())
    }

    fn block_sizes(&mut self, table: usize, call: &Call) -> Result<Vec<(u32, u64)>, Error> {
        self.apply_deferred(call)?;
        let sizes = self.tables[table].census(&call.control)?.sizes();
        Ok(sizes.into_iter().map(|(k, n)| (k, n.into())).collect())
    }

    fn conflicts(&mut self, table: usize, call: &Call) -> Result<Figures, Error> {
        self.apply_deferred(call)?;
        count(&self.tables[table], table, &call.control)
    }

    fn answers(
        &mut self,
        query: &BoundQuery,
        _: &Query,
        total: Option<BigUint>,
        call: &Call,
    ) -> Result<Found, Error> {
        let (prepared, scanned) = self.scan(query, false, call)?;
        planned::find(&prepared, &scanned, total, call)
    }

    fn witnesses(&mut self, query: &BoundQuery, call: &Call) -> Result<Evidence, Error> {
        let mut evidence = |merge| {
            let (prepared, scanned) = self.scan(query, merge, call)?;
            Ok::<_, Error>(collect(&prepared, &scanned, Trace::None, call)?.0)
        };
        match evidence(true) {
            // A part of a sum may be too large for a type that holds the whole.
            Err(error) if error.kind() == ErrorKind::Query => evidence(false),
            outcome => outcome,
        }
    }

    fn leaves(
        &mut self,
        query: &BoundQuery,
        tree: &Arc<Tree>,
        call: &Call,
    ) -> Result<(Arc<Tree>, Box<dyn Leaves + '_>), Error> {
        let (prepared, scanned) = self.scan(query, false, call)?;
        let choices = choices(&prepared, &scanned, call)?;
        let leaves = ScannedLeaves {
            prepared,
            scanned,
            choices,
        };
        Ok((tree.clone(), Box::new(leaves)))
    }

    fn blocks(
        &mut self,
        _: &Statement,
        query: &BoundQuery,
        _: &Wanted,
        call: &Call,
    ) -> Result<Prepared, Error> {
        self.apply_deferred(call)?;
        Ok(self.prepare(query))
    }

    fn repair(&self, _: &Statement, reason: &Reason, _: &Call) -> Repair {
        let (tables, normalize) = (self.tables.clone(), self.normalize);
        let (choices, inputs) = (reason.choices.clone(), self.declared.inputs());
        Box::new(move || repair(&tables, normalize, &choices, inputs.clone()))
    }

    fn warnings(&mut self) -> Vec<String> {
        self.warnings.append(&mut self.order_warnings);
        std::mem::take(&mut self.warnings)
    }
}
