//! `why` on an engine. The blocks that an answer depends on come back, and are explained in memory.

use arrow::array::{ArrayRef, RecordBatch};
use arrow::compute::{cast, concat};
use arrow::datatypes::DataType;
use eitherway_frontend::remote::{Side, StoredTable, blocks};

use super::Remote;
use crate::conform::conform;
use crate::options::Call;
use crate::why::{Status, Wanted};
use crate::{Database, Error, ErrorKind, Options, Table, Tables, Why};

impl Remote {
    /// Explains one answer, or several of which none is certain. `text` is the query.
    pub fn explain(
        &mut self,
        database: &Database,
        text: &str,
        wanted: &Wanted,
        call: &Call,
    ) -> Result<Vec<Why>, Error> {
        let mut reasons = self.reasons(text, wanted, call)?;
        for (answer, why) in reasons.iter_mut().enumerate() {
            let blocks = why.blocks.iter_mut().map(|block| &mut block.rows);
            let rows = why.witnesses.iter_mut().chain(blocks).flatten();
            rows.for_each(|row| row.place = None);
            why.warnings.clone_from(&self.warnings);

            let (database, text) = (database.clone(), text.to_owned());
            let values: Vec<_> = wanted.spelled(answer).into_iter().map(|(_, v)| v).collect();
            let options = call.options.clone();
            why.repair = Box::new(move || repair(&database, &text, &values, &options));
        }
        Ok(reasons)
    }

    /// Explains one answer, given as text.
    pub fn why(
        &mut self,
        database: &Database,
        text: &str,
        answer: &[Option<&str>],
        call: &Call,
    ) -> Result<Why, Error> {
        let wanted = Wanted::parse(&self.query, answer)?;
        call.progress(&format!("waiting for {}", self.session.dialect));
        self.inspect()?;
        Ok(self.explain(database, text, &wanted, call)?.remove(0))
    }

    fn reasons(&mut self, text: &str, wanted: &Wanted, call: &Call) -> Result<Vec<Why>, Error> {
        let mut touched = Database::new();
        for index in 0..self.tables.len() {
            let rows = self.rows(wanted, index, Side::Touched)?;
            let table = &self.tables[index];
            touched.tables.push(in_memory(table, batch(table, rows)?));
            touched.normalize |= table.weight.is_some_and(|weight| weight.normalize);
        }
        let (prepared, mut wanted) = (touched.prepare(text, call)?, wanted.clone());
        // A column that is all NULL in these few rows has lost its type.
        for (column, values) in &mut wanted.columns {
            *values = conform(values, &prepared.query.columns[*column])?;
        }
        touched.explain_all(&prepared, &wanted, call)
    }

    fn rows(&mut self, wanted: &Wanted, table: usize, side: Side) -> Result<Vec<ArrayRef>, Error> {
        let (query, dialect) = (&self.query, self.session.dialect);
        let statement = blocks(query, &self.tables, &wanted.columns, (table, side), dialect)?;
        self.session.whole_rows(&statement)
    }
}

/// A repair that lacks the answer.
///
/// Holding a transaction open in case someone asks for this would burden the server. So the answer
/// is explained once more, in the snapshot that the rows come from. On the same data that gives the
/// same choices.
fn repair(
    database: &Database,
    text: &str,
    answer: &[Option<String>],
    options: &Options,
) -> Result<Tables, Error> {
    let call = Call::start(options)?;
    let changed = || {
        Error::new(
            ErrorKind::Data,
            "the tables have changed, and the answer is now certain",
        )
    };
    let mut remote = database.remote(text, &call)?.ok_or_else(changed)?;
    let answer: Vec<_> = answer.iter().map(Option::as_deref).collect();
    let wanted = Wanted::parse(&remote.query, &answer)?;
    let why = remote.reasons(text, &wanted, &call)?.remove(0);
    if why.status == Status::Certain {
        return Err(changed());
    }
    let mut repair = (why.repair)()?;
    for (index, (_, chosen)) in repair.tables.iter_mut().enumerate() {
        let mut columns = remote.rows(&wanted, index, Side::Rest)?;
        let table = &remote.tables[index];
        if table.info.key.is_some() || table.weight.is_some() {
            for (rest, chosen) in columns.iter_mut().zip(chosen.columns()) {
                *rest = joined(chosen, rest)?;
            }
        }
        *chosen = batch(table, columns)?;
    }
    repair.inputs = database.inputs();
    Ok(repair)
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
pub(super) fn batch(table: &StoredTable, columns: Vec<ArrayRef>) -> Result<RecordBatch, Error> {
    let names = table.info.schema.fields().iter().map(|field| field.name());
    let columns = names.zip(columns).map(|(name, array)| (name, array, true));
    Ok(RecordBatch::try_from_iter_with_nullable(columns)?)
}

/// A table like `table`, of just these rows.
pub(super) fn in_memory(table: &StoredTable, rows: RecordBatch) -> Table {
    let name = |&column: &usize| table.info.schema.field(column).name().clone();
    let key = table.info.key.as_ref().filter(|key| !key.is_empty());
    // Without a batch, the columns keep their types.
    let batches = (rows.num_rows() > 0)
        .then(|| rows.clone())
        .into_iter()
        .collect();
    Table {
        key: key.map(|key| key.iter().map(name).collect()),
        weight: table.weight.map(|weight| name(&weight.column)),
        ..Table::new(&table.info.name).batches(rows.schema(), batches)
    }
}
