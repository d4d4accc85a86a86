//! `why` on an engine. The blocks that an answer depends on come back, and are explained in memory.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::compute::{cast, concat};
use arrow::datatypes::DataType;
use eitherway_engines::statements::{Side, StoredTable, blocks};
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
    /// The statement is bound anew, since a column of these few rows may have had to stay text.
    pub(super) fn touched(
        &mut self,
        statement: &Statement,
        query: &BoundQuery,
        wanted: &Wanted,
    ) -> Result<Prepared, Error> {
        if let Some(refusal) = self.only_there.take() {
            return Err(refusal.into());
        }
        let mut tables = Vec::new();
        for index in 0..self.tables.len() {
            let rows = self.side(query, wanted, (index, Side::Touched))?;
            tables.push(excerpt(&self.tables[index], rows)?);
        }
        let infos: Vec<_> = tables.iter().map(|table| table.info.clone()).collect();
        Ok(Prepared {
            query: self.statement.as_ref().unwrap_or(statement).bind(&infos)?,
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
        Box::new(move || {
            let call = Call::start(&options)?;
            let mut remote = Remote::connect(&declared, &engine, statement.text(), &call)?;
            for table in &tables {
                remote.open(&table.name, &call)?;
            }
            settle_all(&mut remote, &statement, &declared, &call)?;
            let answer: Vec<_> = answer.iter().map(|(_, value)| value.as_deref()).collect();
            remote.repair_now(&statement, &answer, &call)
        })
    }

    fn repair_now(
        &mut self,
        statement: &Statement,
        answer: &[Option<&str>],
        call: &Call,
    ) -> Result<Tables, Error> {
        let query = self.bind(statement)?;
        let wanted = Wanted::parse(&query, answer)?;
        let touched = self.touched(statement, &query, &wanted)?;
        let reason = reasons(&touched, &wanted, call)?.remove(0);
        if reason.status == Status::Certain {
            let message = "the tables have changed, and the answer is now certain";
            return Err(Error::new(ErrorKind::Data, message));
        }
        let inputs = self.declared.inputs();
        let mut repair = repair(&touched.tables, self.normalize, &reason.choices, inputs)?;
        for (index, (_, chosen)) in repair.tables.iter_mut().enumerate() {
            let mut columns = self.side(&query, &wanted, (index, Side::Rest))?;
            let table = &self.tables[index];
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
