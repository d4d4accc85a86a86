//! Answering a query on an engine.

use arrow::array::AsArray;
use arrow::datatypes::Int8Type;
use eitherway_frontend::remote::{Needs, first_order_answers, lineage};
use eitherway_logic::Class;
use eitherway_solve::Verdict;
use num_bigint::BigUint;

use super::Remote;
use super::evidence::Returned;
use crate::census::repairs;
use crate::options::Call;
use crate::run::{self, Found};
use crate::words::counted;
use crate::{Answers, Error, ErrorKind, Method, Mode};

impl Remote {
    pub fn answer(&mut self, call: &Call) -> Result<Answers, Error> {
        let (mode, dialect) = (call.options.mode, self.session.dialect);
        let weighted = self.weighted().is_some();
        run::admit(&self.query, weighted, call)?;
        call.progress(&format!("waiting for {dialect}"));
        self.inspect()?;

        let by_plan = self.query.aggregates.is_empty() && call.options.method != Method::Sat;
        let logic = self.query.logic().ok().filter(|_| by_plan);
        let logic = logic.filter(|logic| logic.class() != Class::ConpComplete);
        // The fold as SQL knows nothing of weights, with which a block may have no row.
        let fold = !weighted
            && logic
                .as_ref()
                .is_some_and(|l| l.class() == Class::FirstOrder);
        let weighed = matches!(mode, Mode::Probability | Mode::Count);
        let found = if fold && !weighed {
            self.first_order(mode == Mode::Possible)?
        } else {
            let values = logic.is_some() && !fold;
            let statement = lineage(
                &self.query,
                &self.tables,
                Needs {
                    weighed,
                    fold,
                    values,
                },
                dialect,
            )?;
            let total = (mode == Mode::Count).then(|| self.repairs()).transpose()?;
            let columns = self.session.fetch(&statement.sql)?;
            let returned = Returned::new(&statement, columns, &self.tables, &call.control)?;
            call.progress("deciding");
            let verdicts = match &logic {
                Some(_) if fold => Some(returned.settled()),
                Some(logic) => Some(returned.by_weak_cycles(logic, &call.control)?),
                None => None,
            };
            returned
                .evidence
                .solve_given(verdicts, &self.query, total, call)?
        };
        let mut answers = run::finish(&self.query, found, self.warnings.clone(), call)?;
        let rows = counted(self.session.rows as usize, "row");
        answers.summary += &format!("; {rows} came back from {dialect}");
        Ok(answers)
    }

    fn first_order(&mut self, possible: bool) -> Result<Found, Error> {
        let statement =
            first_order_answers(&self.query, &self.tables, possible, self.session.dialect)?;
        let mut columns = self.session.arrays(&statement)?;
        let sure = columns.remove(self.query.columns.len());
        let verdict = |&sure: &i8| {
            if sure == 1 {
                Verdict::Certain
            } else {
                Verdict::NotCertain
            }
        };
        Ok(Found {
            columns,
            verdicts: sure
                .as_primitive::<Int8Type>()
                .values()
                .iter()
                .map(verdict)
                .collect(),
            ..Found::default()
        })
    }

    fn repairs(&mut self) -> Result<BigUint, Error> {
        let mut conflicts = Vec::new();
        for table in self.tables.iter().filter(|table| table.info.key.is_some()) {
            let sizes = self.session.block_sizes(table)?.into_iter();
            for (size, blocks) in sizes.filter(|&(size, _)| size > 1) {
                let message = "the number of repairs has too many digits; use --probability";
                let blocks = blocks
                    .try_into()
                    .map_err(|_| Error::new(ErrorKind::Memory, message))?;
                conflicts.push((size, blocks));
            }
        }
        Ok(repairs(conflicts))
    }
}
