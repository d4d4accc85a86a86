//! From what each choice changes to findings, with names and values as text.

use std::collections::BTreeMap;
use std::rc::Rc;

use arrow::array::ArrayRef;
use eitherway_kernel::{Origin, number_rows};
use eitherway_sources::cell_text;
use eitherway_sql::{BoundQuery, Names, Selected};

use super::subjects::Subject;
use super::{Change, Choice, Impact};
use crate::Error;
use crate::findings::{Effect, MOST_ROWS, Move, Shift, Tie, Values};
use crate::tree::Executor;
use crate::tree::answers::Candidates;
use crate::tree::value::Value;

type Found = (Vec<(Origin, Effect)>, Vec<Tie>);

impl Executor<'_> {
    pub(super) fn findings(
        &self,
        (query, number): (&BoundQuery, usize),
        all: &Candidates,
        subjects: &[Subject],
        impacts: BTreeMap<Choice, Impact>,
    ) -> Result<Found, Error> {
        let examples = impacts.values().flat_map(|impact| &impact.examples);
        let answers: Vec<u32> = examples.map(|(at, _)| subjects[*at].answer).collect();
        self.call.control.reserve(512 * answers.len() as u64)?;
        let columns = all
            .columns
            .iter()
            .map(|column| column.take(&answers)?.concat());
        let columns: Vec<ArrayRef> = columns.collect::<Result<_, _>>()?;
        let mut largest = BTreeMap::<usize, f64>::new();
        for (&measure, &size) in impacts.values().flat_map(|impact| &impact.sizes) {
            let most = largest.entry(measure).or_insert(f64::MIN_POSITIVE);
            *most = most.max(size);
        }

        let (mut conflicts, mut ties, mut rows) = (Vec::new(), Vec::new(), 0..);
        for (choice, impact) in impacts {
            let examples = impact.examples.iter().zip(&mut rows);
            let moves = examples.map(|((at, change), row)| {
                self.moved(query, (&columns, row), &subjects[*at], change)
            });
            let shares = impact
                .sizes
                .iter()
                .map(|(measure, size)| size / largest[measure]);
            let effect = Effect {
                query: number,
                answers: impact.rows,
                moves: moves.collect(),
                reach: shares.sum::<f64>() + impact.presences as f64 / impact.rows.max(1) as f64,
            };
            match choice {
                Choice::Tie(tie) => ties.push((tie, effect)),
                Choice::Conflict(block) => {
                    let fact = self
                        .circuit
                        .blocks()
                        .facts(block)
                        .next()
                        .expect("a block has options");
                    conflicts.push((self.leaves.origins()[fact.0 as usize], effect));
                }
            }
        }
        let operators =
            ties.chunk_by(|a, b| Rc::ptr_eq(&self.ties[a.0].rows, &self.ties[b.0].rows));
        let ties = operators
            .map(|own| self.described(own))
            .collect::<Result<Vec<_>, _>>()?;
        Ok((conflicts, ties.into_iter().flatten().collect()))
    }

    /// The subject's columns are at `row` of `columns`.
    fn moved(
        &self,
        query: &BoundQuery,
        (columns, row): (&[ArrayRef], usize),
        subject: &Subject,
        change: &Change,
    ) -> Move {
        let (mut answer, mut measures) = (Values::new(), Vec::new());
        for output in &query.outputs {
            let name = output.name.clone();
            match output.value {
                Selected::Column(column) => answer.push((name, cell_text(&columns[column], row))),
                Selected::Aggregate(measure) if let Some(value) = subject.values.get(measure) => {
                    answer.push((name, self.spelled(value, measure)));
                }
                Selected::Aggregate(measure) => {
                    measures.extend(change.steps.get(&measure).map(|step| {
                        let amount =
                            step.amount
                                .as_ref()
                                .filter(|_| step.size() > 0.0)
                                .map(|amount| match amount {
                                    // The last digits of a difference are noise.
                                    Value::Float(float) => Value::Float(
                                        format!("{float:.9e}").parse().unwrap_or(*float),
                                    ),
                                    other => other.clone(),
                                });
                        Shift {
                            name,
                            amount: amount.and_then(|amount| self.spelled(&amount, measure)),
                            at_most: step.at_most,
                        }
                    }))
                }
            }
        }
        // That a row's values go with it says nothing more.
        measures.retain(|shift| !change.presence || shift.amount.is_some());
        Move {
            answer,
            presence: change.presence,
            measures,
        }
    }

    fn spelled(&self, value: &Value, measure: usize) -> Option<String> {
        let data_type = self.tree.measures[measure].value.data_type();
        cell_text(&Value::array([value], data_type).ok()?, 0)
    }

    /// Some ties of one operator, by their positions, with the values of their rows.
    fn described(&self, ties: &[(usize, Effect)]) -> Result<Vec<Tie>, Error> {
        let tied: Vec<u32> = ties
            .iter()
            .flat_map(|(tie, _)| &self.ties[*tie].tied)
            .copied()
            .collect();
        let (mut columns, mut names) = (Vec::new(), Names::default());
        for (&slot, values) in &self.ties[ties[0].0].rows.columns {
            let Some(name) = self.tree.names.get(slot) else {
                continue;
            };
            let values = values.take(&tied)?;
            let ids = number_rows(&values.identity(), tied.len())?;
            columns.push((names.claim(name), values.plain.concat()?, ids, values));
        }
        let mut end = 0;
        let tie = |(tie, effect): &(usize, Effect)| {
            let tie = &self.ties[*tie];
            end += tie.tied.len();
            let span = end - tie.tied.len()..end;
            // A value that differs between runs has no spelling.
            let cells = |row: usize, shared: bool| {
                let own = columns.iter().filter(|(_, _, ids, values)| {
                    values.cell(row) == 0
                        && ids[span.clone()].iter().all(|&id| id == ids[row]) == shared
                });
                own.map(|(name, array, ..)| (name.clone(), cell_text(array, row)))
                    .collect()
            };
            Tie {
                construct: (*tie.construct).clone(),
                at: cells(span.start, true),
                size: span.len(),
                rows: span
                    .clone()
                    .take(MOST_ROWS)
                    .map(|row| cells(row, false))
                    .collect(),
                effect: effect.clone(),
            }
        };
        Ok(ties.iter().map(tie).collect())
    }
}
