//! Answering a query on an engine.

use arrow::array::AsArray;
use arrow::datatypes::Int8Type;
use eitherway_engines::statements::{Needs, first_order_answers, lineage};
use eitherway_logic::{Class, Query};
use eitherway_solve::Verdict;
use eitherway_sql::BoundQuery;
use num_bigint::BigUint;

use super::returned::Returned;
use super::tables::Remote;
use crate::{Call, Error, Found, Mode};

impl Remote<'_> {
    pub(super) fn find(
        &mut self,
        query: &BoundQuery,
        logic: &Query,
        total: Option<BigUint>,
        call: &Call,
    ) -> Result<Found, Error> {
        let class = logic.class();
        // The fold as SQL knows nothing of weights, with which a block may have no row.
        let fold = class == Class::FirstOrder && self.tables.iter().all(|t| t.weight.is_none());
        if fold && matches!(call.options.mode, Mode::Certain | Mode::Possible) {
            return self.first_order(query, call);
        }
        let values = !fold && class != Class::ConpComplete;
        let returned = self.lineage(query, fold, values, call)?;
        call.progress("deciding");
        let verdicts = match values {
            true => Some(returned.by_weak_cycles(logic, &call.control)?),
            false => fold.then(|| returned.settled()),
        };
        returned.evidence.solve_given(verdicts, query, total, call)
    }

    /// The settled answers and the witnesses in doubt. `fold` and `values` are as in [`Needs`].
    pub(super) fn lineage(
        &mut self,
        query: &BoundQuery,
        fold: bool,
        values: bool,
        call: &Call,
    ) -> Result<Returned, Error> {
        self.inspect(call)?;
        let weighed = matches!(call.options.mode, Mode::Probability | Mode::Count);
        let needs = Needs {
            weighed,
            fold,
            values,
        };
        let statement = lineage(query, &self.tables, needs, self.dialect())?;
        let columns = self.session.fetch(&statement.sql)?;
        Returned::new(&statement, columns, &self.tables, &call.control)
    }

    fn first_order(&mut self, query: &BoundQuery, call: &Call) -> Result<Found, Error> {
        self.inspect(call)?;
        let possible = call.options.mode == Mode::Possible;
        let statement = first_order_answers(query, &self.tables, possible, self.dialect())?;
        let mut columns = self.session.arrays(&statement)?;
        let sure = columns.remove(query.columns.len());
        let verdict = |&sure: &i8| match sure {
            1 => Verdict::Certain,
            _ => Verdict::NotCertain,
        };
        let verdicts = sure.as_primitive::<Int8Type>().values().iter().map(verdict);
        Ok(Found {
            columns,
            verdicts: verdicts.collect(),
            ..Found::default()
        })
    }
}
