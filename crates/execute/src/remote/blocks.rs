//! `why` on an engine. The blocks that an answer depends on come back, and are explained in memory.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::compute::{cast, concat};
use arrow::datatypes::DataType;
use eitherway_engines::statements::{Side, StoredTable, blocks};
use eitherway_kernel::Origin;
use eitherway_sources::Source;
use eitherway_sql::{BoundQuery, Statement, TableInfo};

use super::tables::Remote;
use crate::files::{OpenTable, Prepared, reasons, repair};
use crate::findings::{Reason, Status};
use crate::settle::settle_all;
use crate::store::{Repair, Store};
use crate::wanted::Wanted;
use crate::{Call, Error, ErrorKind, Tables};

impl Remote<'_> {
    pub(super) fn touched(
        &mut self,
        statement: &Statement,
        query: &BoundQuery,
        wanted: &Wanted,
    ) -> Result<Prepared, Error> {
        let mut tables = Vec::new();
        for index in 0..self.tables.len() {
            let rows = self.side(query, wanted, (index, Side::Touched))?;
            tables.push(excerpt(&self.tables[index], rows)?);
        }
        Ok(Prepared {
            query: self.bind_fetched(statement, &tables)?,
            tables,
            normalize: self.normalize,
        })
    }

    fn side(
        &mut self,
        query: &BoundQuery,
        wanted: &Wanted,
        part: (usize, Side),
    ) -> Result<Vec<ArrayRef>, Error> {
        let statement = blocks(query, &self.tables, &wanted.columns, part, self.dialect())?;
        Ok(self.session.whole_rows(&statement)?)
    }

    /// Holding a transaction open in case someone asks for a repair would burden the server. So the
    /// answer is explained once more, in the snapshot that the rows come from. On the same data that
    /// gives the same choices.
    pub(super) fn repair_later(
        &self,
        statement: &Statement,
        reason: &Reason,
        call: &Call,
    ) -> Repair {
        let (declared, engine) = (self.declared.clone(), self.engine.clone());
        let (statement, options) = (statement.clone(), call.options.clone());
        let (tables, answer) = (reason.tables.clone(), reason.answer.clone());
        let (traced, choices) = (self.traced.clone(), reason.choices.clone());
        Box::new(move || {
            let call = Call::start(&options)?;
            let mut remote = Remote::connect(&declared, &engine, statement.text(), &call)?;
            for table in &tables {
                remote.open(&table.name, &call)?;
            }
            settle_all(&mut remote, &statement, &declared, &call)?;
            let query = remote.bind(&statement)?;
            if query.tree.is_some() {
                return remote.repair_of_tree(&query, &traced, &choices);
            }
            let answer: Vec<_> = answer.iter().map(|(_, value)| value.as_deref()).collect();
            remote.repair_now(&statement, &query, &answer, &call)
        })
    }

    fn repair_now(
        &mut self,
        statement: &Statement,
        query: &BoundQuery,
        answer: &[Option<&str>],
        call: &Call,
    ) -> Result<Tables, Error> {
        let wanted = Wanted::parse(query, answer)?;
        let touched = self.touched(statement, query, &wanted)?;
        let reason = reasons(&touched, &wanted, call)?.remove(0);
        if reason.status == Status::Certain {
            let message = "the tables have changed, and the answer is now certain";
            return Err(Error::new(ErrorKind::Data, message));
        }
        let rest =
            (0..touched.tables.len()).map(|index| self.side(query, &wanted, (index, Side::Rest)));
        let rest = rest.collect::<Result<_, _>>()?;
        self.completed(&touched.tables, &reason.choices, rest)
    }

    /// The choices are row numbers in `traced`, so the conflicts must still be those.
    fn repair_of_tree(
        &mut self,
        query: &BoundQuery,
        traced: &[Vec<ArrayRef>],
        choices: &[Origin],
    ) -> Result<Tables, Error> {
        let mut rows = |side| {
            let mut all = self.disputed(query, side)?;
            let pairs = all.iter_mut().zip(&query.tables);
            pairs.for_each(|(columns, table)| columns.truncate(table.schema.fields().len()));
            Ok::<_, Error>(all)
        };
        let (touched, rest) = (rows(Side::Touched)?, rows(Side::Rest)?);
        if !choices.is_empty() && touched != traced {
            let message = "the tables have changed since the answer was explained";
            return Err(Error::new(ErrorKind::Data, message));
        }
        let touched = self
            .tables
            .iter()
            .zip(touched)
            .map(|(table, rows)| excerpt(table, rows));
        self.completed(&touched.collect::<Result<Vec<_>, _>>()?, choices, rest)
    }

    /// The repair that makes these choices in the touched blocks, and has the `rest` of each table.
    fn completed(
        &self,
        touched: &[OpenTable],
        choices: &[Origin],
        rest: Vec<Vec<ArrayRef>>,
    ) -> Result<Tables, Error> {
        let mut repair = repair(touched, self.normalize, choices, self.declared.inputs())?;
        for (((_, chosen), table), mut columns) in
            repair.tables.iter_mut().zip(&self.tables).zip(rest)
        {
            if table.info.key.is_some() || table.weight.is_some() {
                for (rest, chosen) in columns.iter_mut().zip(chosen.columns()) {
                    *rest = joined(chosen, rest)?;
                }
            }
            *chosen = batch(table, columns)?;
        }
        Ok(repair)
    }
}

/// Two parts of a column, of which one may have had to stay text.
fn joined(first: &ArrayRef, second: &ArrayRef) -> Result<ArrayRef, Error> {
    let common = match (first.data_type(), second.data_type()) {
        (DataType::Null, other) => other,
        (one, other) if one == other => one,
        _ => &DataType::Utf8View,
    };
    Ok(concat(&[&cast(first, common)?, &cast(second, common)?])?)
}

/// Some rows of `table`, given all its columns.
fn batch(table: &StoredTable, columns: Vec<ArrayRef>) -> Result<RecordBatch, Error> {
    let names = table.info.schema.fields().iter().map(|field| field.name());
    let columns = names.zip(columns).map(|(name, array)| (name, array, true));
    Ok(RecordBatch::try_from_iter_with_nullable(columns)?)
}

/// A table like `table`, of just the rows of these columns.
pub(super) fn excerpt(table: &StoredTable, columns: Vec<ArrayRef>) -> Result<OpenTable, Error> {
    let rows = batch(table, columns)?;
    // Without a batch, the columns keep their types.
    let batches = Vec::from_iter((rows.num_rows() > 0).then(|| rows.clone()));
    let source = Source::from_batches(rows.schema(), batches)?;
    Ok(OpenTable {
        info: TableInfo {
            schema: source.schema().clone(),
            ..table.info.clone()
        },
        weight: table.weight.map(|weight| weight.column),
        source: Arc::new(source),
        excerpt: true,
    })
}
