//! An open table, and its blocks and exact duplicates, whatever a query uses of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::RecordBatch;
use eitherway_kernel::{Bits, Column, Groups, Ids, number_rows};
use eitherway_solve::Control;
use eitherway_sources::{Place, Source, Usage};
use eitherway_sql::{BoundQuery, TableInfo};

use super::duplicates::duplicates;
use crate::Error;

/// A table whose rows can be read.
#[derive(Clone)]
pub(crate) struct OpenTable {
    pub info: TableInfo,
    pub weight: Option<usize>,
    pub source: Arc<Source>,
    /// Whether these are some rows that an engine sent, whose places and counts say nothing.
    pub excerpt: bool,
}

/// A bound query with its tables, in the order of `query.tables`.
pub(crate) struct Prepared {
    pub query: BoundQuery,
    pub tables: Vec<OpenTable>,
    pub normalize: bool,
}

/// The blocks of a table. Without a key, every row is a block of its own.
pub(crate) struct Census {
    /// Each row's key.
    pub keys: Ids,
    /// The blocks with more than one row, duplicates included.
    pub blocks: Groups,
    /// The rows that repeat an earlier row of their block in every column.
    pub duplicates: Bits,
}

impl Census {
    /// The rows of one of `blocks`, less the duplicates.
    pub fn distinct<'a>(&'a self, block: &'a [u32]) -> impl Iterator<Item = u32> + Clone {
        let rows = block.iter().copied();
        rows.filter(|&row| !self.duplicates.contains(row as usize))
    }

    /// For each number of distinct rows, how many of `blocks` have it.
    pub fn sizes(&self) -> BTreeMap<u32, u32> {
        let mut sizes = BTreeMap::new();
        for block in self.blocks.iter() {
            let size = self.distinct(block).count() as u32;
            *sizes.entry(size).or_default() += 1;
        }
        sizes
    }
}

impl OpenTable {
    pub fn all_columns(&self) -> Vec<usize> {
        (0..self.info.schema.fields().len()).collect()
    }

    /// The columns that have one of these names, in any letter case.
    pub fn named(&self, names: &[String]) -> Vec<usize> {
        let usage = Usage::default().with(names);
        let fields = self.info.schema.fields();
        (0..fields.len())
            .filter(|&column| usage.names(fields[column].name()))
            .collect()
    }

    pub fn place(&self, row: u32) -> Option<Place> {
        (!self.excerpt).then(|| self.source.place(row))
    }

    /// Reads these columns, given in any order.
    pub fn read(&self, columns: &[usize], control: &Control) -> Result<Vec<Column>, Error> {
        let mut ascending = columns.to_vec();
        ascending.sort_unstable();
        ascending.dedup();
        let batches = self.source.scan(&ascending, |batch: RecordBatch| {
            control.reserve(batch.get_array_memory_size() as u64)?;
            Ok::<_, Error>(batch)
        })?;
        let column = |&column: &usize| {
            let index = ascending.partition_point(|&other| other < column);
            let chunks = batches.iter().map(|batch| batch.column(index).clone());
            Column::new(self.info.schema.field(column).data_type(), chunks.collect())
        };
        Ok(columns.iter().map(column).collect())
    }

    /// The table's name, and these of its rows with all columns.
    pub fn part(&self, rows: &Bits) -> Result<(String, RecordBatch), Error> {
        let own = Vec::from_iter(0..self.info.own_columns().len());
        let batch = self.source.take(&rows.members(), &own)?;
        Ok((self.info.name.clone(), batch))
    }

    /// Equal ids for those of `rows` that agree in every column.
    pub fn identity(&self, rows: &[u32]) -> Result<Ids, Error> {
        let batch = self.source.take(rows, &self.all_columns())?;
        let columns: Vec<Column> = batch.columns().iter().map(|c| c.clone().into()).collect();
        Ok(number_rows(&columns, rows.len())?)
    }

    pub fn key_columns(&self, control: &Control) -> Result<Vec<Column>, Error> {
        let key = self.info.key.as_deref();
        key.map_or(Ok(Vec::new()), |key| self.read(key, control))
    }

    pub fn census(&self, control: &Control) -> Result<Census, Error> {
        self.census_by(&self.key_columns(control)?)
    }

    /// [`Self::census`], given [`Self::key_columns`].
    pub fn census_by(&self, key: &[Column]) -> Result<Census, Error> {
        let rows = self.source.rows();
        let keys = match &self.info.key {
            Some(_) => number_rows(key, rows)?,
            None => Ids::counting(rows),
        };
        let blocks = Groups::repeated(&keys);
        let duplicates = duplicates(self, &keys, &blocks)?;
        Ok(Census {
            keys,
            blocks,
            duplicates,
        })
    }
}

/// What to tell a user about rows with NULL in their key.
pub(crate) fn null_key_warning(table: &str, rows: u64) -> Option<String> {
    let have = if rows == 1 { "row has" } else { "rows have" };
    (rows > 0).then(|| {
        format!(
            "in `{table}`, {} {have} NULL in the key; NULLs count as equal there, \
             so a repair keeps only one of the rows that share such a key",
            crate::words::grouped(rows)
        )
    })
}
