//! The store of an engine's tables: the work runs where the data lives.
//!
//! `tables` finds them, and `answers` turns what has `returned` into evidence for the same solvers
//! that files use. `census` and `blocks` fetch only the rows that matter to `check` and `why`, which
//! then work as they do on files. For general SQL, `leaves` has the engine settle what it can.

mod answers;
mod blocks;
mod census;
mod facts;
mod hosted;
mod leaves;
mod returned;
mod tables;

use std::sync::Arc;

use arrow::array::AsArray;
use arrow::datatypes::UInt64Type;
use eitherway_engines::Dialect;
use eitherway_engines::statements::{StoredTable, all_rows, holding};
use eitherway_engines::types::{admit_ranks, unify_keys};
use eitherway_logic::Query;
use eitherway_sql::plan::Tree;
use eitherway_sql::{BoundQuery, Statement, TableInfo, TableName};
use num_bigint::BigUint;

pub(crate) use tables::Remote;

use crate::files::{OpenTable, Prepared};
use crate::findings::{Figures, Reason};
use crate::settle::Rules;
use crate::store::{Described, Repair, Store};
use crate::tree::Leaves;
use crate::wanted::Wanted;
use crate::words::counted;
use crate::{Call, Declaration, Error, Evidence, Found};

impl Store for Remote<'_> {
    fn names(&self) -> Vec<TableName<'_>> {
        let (names, caseless) = (self.catalog.names.iter(), self.dialect() == Dialect::Spark);
        names.map(|name| TableName { name, caseless }).collect()
    }

    fn open(&mut self, name: &str, call: &Call) -> Result<(), Error> {
        let table = self.table(name, call)?;
        self.tables.push(table);
        Ok(())
    }

    fn describe(&self) -> Vec<Described> {
        let described = |table: &StoredTable| Described {
            info: table.info.clone(),
            weighted: table.weight.is_some(),
        };
        self.tables.iter().map(described).collect()
    }

    fn rekey(&mut self, tables: &[TableInfo]) {
        for (table, info) in self.tables.iter_mut().zip(tables) {
            table.info = info.clone();
            if let Some(weight) = &mut table.weight {
                weight.normalize &= info.key.is_some();
            }
        }
    }

    fn declaration(&self, table: usize) -> Option<&Declaration> {
        self.declaration_of(&self.tables[table].path)
    }

    fn settle(&mut self, table: usize, rules: &Rules, _: &Call) -> Result<Vec<bool>, Error> {
        let (settling, mut held) = (rules.settling(), vec![false; rules.choices.len()]);
        admit_ranks(&mut self.session, &mut self.tables[table], &settling.ranks)?;
        if let Some(statement) = holding(&self.tables[table], &settling, self.dialect())? {
            let numbers = self.session.arrays(&statement)?;
            for &number in numbers[0].as_primitive::<UInt64Type>().values() {
                held[number as usize] = true;
            }
        }
        self.tables[table].settling = Some(settling);
        self.warnings.extend(rules.warning(&held));
        Ok(held)
    }

    fn rows(&mut self, table: usize, _: &Call) -> Result<OpenTable, Error> {
        let statement = all_rows(&self.tables[table], self.dialect())?;
        blocks::excerpt(&self.tables[table], self.session.whole_rows(&statement)?)
    }

    fn bind(&mut self, statement: &Statement) -> Result<BoundQuery, Error> {
        self.bind_faithfully(statement)
    }

    fn bind_fetched(
        &self,
        statement: &Statement,
        tables: &[OpenTable],
    ) -> Result<BoundQuery, Error> {
        if let Some(refusal) = &self.only_there {
            return Err(refusal.clone().into());
        }
        let infos: Vec<_> = tables.iter().map(|table| table.info.clone()).collect();
        Ok(self.statement.as_ref().unwrap_or(statement).bind(&infos)?)
    }

    fn block_sizes(&mut self, table: usize, _: &Call) -> Result<Vec<(u32, u64)>, Error> {
        census::block_sizes(&mut self.session, &self.tables[table])
    }

    fn conflicts(&mut self, table: usize, call: &Call) -> Result<Figures, Error> {
        unify_keys(&mut self.session, &mut self.tables[table..=table])?;
        census::figures(&mut self.session, &self.tables[table], table, call)
    }

    fn answers(
        &mut self,
        query: &BoundQuery,
        logic: &Query,
        total: Option<BigUint>,
        call: &Call,
    ) -> Result<Found, Error> {
        self.find(query, logic, total, call)
    }

    fn witnesses(&mut self, query: &BoundQuery, call: &Call) -> Result<Evidence, Error> {
        Ok(self.lineage(query, false, false, call)?.evidence)
    }

    fn leaves(
        &mut self,
        query: &BoundQuery,
        tree: &Arc<Tree>,
        call: &Call,
    ) -> Result<(Arc<Tree>, Box<dyn Leaves + '_>), Error> {
        let (rest, parts) = self.split(query, tree, call)?;
        Ok((rest, Box::new(parts)))
    }

    fn blocks(
        &mut self,
        statement: &Statement,
        query: &BoundQuery,
        wanted: &Wanted,
        call: &Call,
    ) -> Result<Prepared, Error> {
        self.inspect(call)?;
        self.touched(statement, query, wanted)
    }

    fn repair(&self, statement: &Statement, reason: &Reason, call: &Call) -> Repair {
        self.repair_later(statement, reason, call)
    }

    fn warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    fn traffic(&self) -> Option<String> {
        let rows = counted(self.session.rows as usize, "row");
        Some(format!("{rows} came back from {}", self.dialect()))
    }
}
