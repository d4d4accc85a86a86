//! Where the rows are: what files and engines both can do.

use std::sync::Arc;

use eitherway_logic::Query;
use eitherway_sql::plan::Tree;
use eitherway_sql::{BoundQuery, Statement, TableInfo, TableName};
use num_bigint::BigUint;

use crate::files::{OpenTable, Prepared};
use crate::findings::{Figures, Reason};
use crate::settle::Rules;
use crate::tree::Leaves;
use crate::wanted::Wanted;
use crate::{Call, Declaration, Error, Evidence, Found, Tables};

const NO_KEY: &str =
    "no table in the query has a key, so every answer is certain; declare one with -k TABLE=COLUMN";

/// Makes a whole repair when it is called.
pub type Repair = Box<dyn Fn() -> Result<Tables, Error> + Send + Sync>;

/// An open table.
pub(crate) struct Described {
    pub info: TableInfo,
    pub weighted: bool,
}

/// Tables in one place, as of one moment. They are numbered in the order in which they were opened,
/// and every query that is passed in was bound to all of them in that order.
pub(crate) trait Store {
    /// The tables that it could open.
    fn names(&self) -> Vec<TableName<'_>>;

    /// Opens one more of them.
    fn open(&mut self, name: &str, call: &Call) -> Result<(), Error>;

    /// The open tables.
    fn describe(&self) -> Vec<Described>;

    /// Takes over the keys of these, which are its tables as a query has them.
    fn rekey(&mut self, tables: &[TableInfo]);

    /// What was declared of an open table, if anything was.
    fn declaration(&self, table: usize) -> Option<&Declaration>;

    /// From now on the table lacks the rows that `rules` rule out. Returns whether each of their
    /// decisions holds, and warns of those that do not.
    fn settle(&mut self, table: usize, rules: &Rules, call: &Call) -> Result<Vec<bool>, Error>;

    /// All rows of a table, in this process.
    fn rows(&mut self, table: usize, call: &Call) -> Result<OpenTable, Error>;

    /// For a table with a key: each number of distinct rows, and how many blocks have it. Blocks of
    /// one row may be left out.
    fn block_sizes(&mut self, table: usize, call: &Call) -> Result<Vec<(u32, u64)>, Error>;

    /// Counts a table's conflicts, and picks examples.
    fn conflicts(&mut self, table: usize, call: &Call) -> Result<Figures, Error>;

    /// What the call asks about a query without aggregates that the theory sees as `logic`. `total`
    /// is the number of repairs, if they are counted.
    fn answers(
        &mut self,
        query: &BoundQuery,
        logic: &Query,
        total: Option<BigUint>,
        call: &Call,
    ) -> Result<Found, Error>;

    /// The witnesses of all possible answers of a query without a tree.
    fn witnesses(&mut self, query: &BoundQuery, call: &Call) -> Result<Evidence, Error>;

    /// A tree with the same runs as the query's own `tree`, and its leaves. The store may have done
    /// some of the work already.
    fn leaves(
        &mut self,
        query: &BoundQuery,
        tree: &Arc<Tree>,
        call: &Call,
    ) -> Result<(Arc<Tree>, Box<dyn Leaves + '_>), Error>;

    /// The query over tables in this process that have at least the rows of every key that the
    /// wanted answers depend on. Of several answers, none may be certain.
    fn blocks(
        &mut self,
        statement: &Statement,
        query: &BoundQuery,
        wanted: &Wanted,
        call: &Call,
    ) -> Result<Prepared, Error>;

    /// The way to a repair that lacks an answer, whose reason was found in [`Self::blocks`].
    fn repair(&self, statement: &Statement, reason: &Reason, call: &Call) -> Repair;

    /// The warnings that have come up since this was last called.
    fn warnings(&mut self) -> Vec<String>;

    /// Adds to an error what is known of the tables that may have caused it.
    fn explain_mistake(&mut self, error: Error) -> Error {
        error.explained(&self.warnings())
    }

    /// What has come over a network, in words.
    fn traffic(&self) -> Option<String> {
        None
    }

    /// Binds a statement to the open tables. A rule states keys of its own, which hold from now on.
    fn bind(&mut self, statement: &Statement) -> Result<BoundQuery, Error> {
        let infos: Vec<_> = self.describe().into_iter().map(|t| t.info).collect();
        let query = statement
            .bind(&infos)
            .map_err(|error| self.explain_mistake(error.into()))?;
        self.rekey(&query.tables);
        Ok(query)
    }

    /// Binds the statement that was bound last to rows that were fetched from its tables. A column
    /// that an engine has sent may have had to stay text.
    fn bind_fetched(
        &self,
        statement: &Statement,
        tables: &[OpenTable],
    ) -> Result<BoundQuery, Error> {
        Ok(statement.bind(&Vec::from_iter(tables.iter().map(|t| t.info.clone())))?)
    }

    /// The name of an open table that has weights, if any has.
    fn weighted(&self) -> Option<String> {
        Some(self.describe().into_iter().find(|t| t.weighted)?.info.name)
    }

    /// [`Self::warnings`], and one if it seems that the keys were forgotten.
    fn warnings_for(&mut self, statement: &Statement) -> Vec<String> {
        let trusted = |table: &Described| table.info.key.is_none() && !table.weighted;
        let forgotten = !statement.is_rule() && self.describe().iter().all(trusted);
        let no_key = forgotten.then(|| NO_KEY.to_owned());
        self.warnings().into_iter().chain(no_key).collect()
    }
}
