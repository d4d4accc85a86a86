//! The result rows that are in doubt.
//!
//! A result is a set of rows of values. Mostly the outputs that are no measures tell its rows apart,
//! and then a row changes if it comes or goes, or if a measure moves. But two groups of
//! `SELECT count(*) … GROUP BY city` can trade their counts, and leave the result as it was. There,
//! each combination of values is a row of its own, which only comes or goes.

use std::collections::BTreeMap;

use eitherway_kernel::{Column, Groups, Ids, number_rows};
use eitherway_solve::Node;
use eitherway_sql::{BoundQuery, Selected};

use crate::Error;
use crate::tree::Executor;
use crate::tree::answers::Candidates;
use crate::tree::cell::{Datum, Piece, Pieces};
use crate::tree::value::Value;

/// The most combinations of values that are listed for one row.
const MOST_COMBINATIONS: usize = 512;

pub(super) struct Subject {
    /// The candidate whose columns it has.
    pub answer: u32,
    /// That a run has it.
    pub node: Node,
    /// Where its measures come from: rows of the root that exclude each other.
    pub rows: Vec<Measured>,
    /// Or else the value of each measure.
    pub values: Vec<Value>,
    /// False if another row may make up for a change in this one.
    pub is_distinct: bool,
}

/// A row of the root: that it is there, and each measure that is selected.
pub(super) type Measured = (Node, Vec<Datum>);

impl Subject {
    fn new(answer: u32, node: Node) -> Self {
        Self {
            answer,
            node,
            rows: Vec::new(),
            values: Vec::new(),
            is_distinct: true,
        }
    }
}

impl Executor<'_> {
    pub(super) fn subjects(
        &mut self,
        query: &BoundQuery,
        all: &Candidates,
        measures: usize,
    ) -> Result<Vec<Subject>, Error> {
        if measures == 0 {
            let nodes = (0..)
                .zip(&all.nodes)
                .filter(|(_, node)| **node != Node::ALWAYS);
            return Ok(nodes
                .map(|(answer, &node)| Subject::new(answer, node))
                .collect());
        }
        let is_selected = |at: &usize| {
            query
                .outputs
                .iter()
                .any(|o| o.value == Selected::Column(*at))
        };
        let selected: Vec<Column> = (0..all.columns.len())
            .filter(is_selected)
            .map(|at| all.columns[at].clone())
            .collect();
        let rows_of = |&answer: &u32| all.groups.get(answer as usize);
        let is_open = |&row: &u32| {
            all.rows.conditions[row as usize] != Node::ALWAYS
                || all.measures[..measures]
                    .iter()
                    .any(|values| values.cell(row as usize) > 0)
        };
        let alike = Groups::by_id(&match selected.len() == all.columns.len() {
            true => Ids::counting(all.nodes.len()),
            false => number_rows(&selected, all.nodes.len())?,
        });
        let alike: Vec<&[u32]> = alike
            .iter()
            .filter(|answers| answers.iter().flat_map(rows_of).any(is_open))
            .collect();
        let rows: Vec<u32> = alike
            .iter()
            .copied()
            .flatten()
            .flat_map(rows_of)
            .copied()
            .collect();
        let data = all.measures[..measures]
            .iter()
            .map(|values| Ok(self.data(&values.take(&rows)?)?.into_iter()));
        let mut data: Vec<_> = data.collect::<Result<_, Error>>()?;
        let mut measured = |&row: &u32| -> Measured {
            (
                all.rows.conditions[row as usize],
                data.iter_mut().flat_map(Iterator::next).collect(),
            )
        };

        let mut subjects = Vec::new();
        for answers in alike {
            self.call.control.reserve(256 * answers.len() as u64)?;
            let own = answers.iter().map(|answer| Subject {
                rows: rows_of(answer).iter().map(&mut measured).collect(),
                ..Subject::new(*answer, all.nodes[*answer as usize])
            });
            let own: Vec<Subject> = own.collect();
            let rows = || own.iter().flat_map(|subject| &subject.rows);
            if own.len() == 1 && self.exclude_each_other(&own[0].rows) {
                subjects.extend(own);
            } else if let Some(listed) = self.by_values(answers[0], rows())? {
                subjects.extend(listed);
            } else {
                own.into_iter()
                    .for_each(|subject| self.by_identity(subject, &mut subjects));
            }
        }
        Ok(subjects)
    }

    fn exclude_each_other(&mut self, rows: &[Measured]) -> bool {
        let mut earlier = Node::NEVER;
        rows.iter().all(|&(node, _)| {
            let both = self.circuit.and(earlier, node);
            earlier = self.circuit.or(earlier, node);
            both == Node::NEVER
        })
    }

    /// A subject for each combination of values that these rows can have, unless those are too many.
    fn by_values<'r>(
        &mut self,
        answer: u32,
        rows: impl Iterator<Item = &'r Measured>,
    ) -> Result<Option<Vec<Subject>>, Error> {
        let mut all = BTreeMap::<Vec<Value>, Vec<Node>>::new();
        for (node, data) in rows {
            let mut own = vec![(Vec::new(), *node)];
            for datum in data {
                let listed = match datum {
                    Datum::Plain(value) => Some([(Node::ALWAYS, value.clone())].into()),
                    Datum::Open(cell) => self.listed(cell, MOST_COMBINATIONS)?,
                };
                let Some(listed) = listed else {
                    return Ok(None);
                };
                for (values, node) in std::mem::take(&mut own) {
                    for (more, value) in listed.iter() {
                        match self.circuit.and(node, *more) {
                            Node::NEVER => {}
                            _ if own.len() == MOST_COMBINATIONS => return Ok(None),
                            both => own
                                .push(([&values[..], std::slice::from_ref(value)].concat(), both)),
                        }
                    }
                }
            }
            self.call.control.reserve(128 * own.len() as u64)?;
            own.into_iter()
                .for_each(|(values, node)| all.entry(values).or_default().push(node));
        }
        let subject = |(values, nodes): (_, Vec<Node>)| Subject {
            values,
            ..Subject::new(answer, self.circuit.any(nodes))
        };
        Ok(Some(
            all.into_iter()
                .map(subject)
                .filter(|s| s.node != Node::ALWAYS)
                .collect(),
        ))
    }

    /// As with ranges, a group that is not selected then identifies a row too.
    fn by_identity(&mut self, subject: Subject, subjects: &mut Vec<Subject>) {
        if self.exclude_each_other(&subject.rows) {
            return subjects.push(subject);
        }
        subjects.extend(subject.rows.into_iter().map(|(node, data)| Subject {
            rows: vec![(node, data)],
            is_distinct: false,
            ..Subject::new(subject.answer, node)
        }));
    }

    /// The values of one measure. They cover the runs that have the
    /// row, and all runs if a missing row counts as 0.
    pub(super) fn pieces_in(&mut self, subject: &Subject, measure: usize) -> Pieces {
        let mut pieces = Pieces::new();
        for (node, data) in &subject.rows {
            self.pass(
                &data[measure],
                *node,
                |piece| !matches!(piece, Piece::Fails(_)),
                &mut pieces,
            );
        }
        if self.tree.measures[measure].zero {
            pieces.push((!subject.node, Piece::Value(Value::Null)));
        }
        pieces.retain(|(node, _)| *node != Node::NEVER);
        pieces
    }
}
