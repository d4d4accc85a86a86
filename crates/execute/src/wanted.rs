//! The answers that are asked about, as values of the query's columns.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringViewArray, new_null_array};
use arrow::datatypes::DataType;
use eitherway_kernel::{Column, number};
use eitherway_sources::cell_text;
use eitherway_sql::{BoundQuery, Selected, conform, types};

use crate::Error;
use crate::words::counted;

/// An answer column, and the few values of it that are of interest.
pub(crate) type Fixed = (usize, ArrayRef);

/// One or more answers.
#[derive(Clone)]
pub(crate) struct Wanted {
    names: Vec<String>,
    /// For each output that is no aggregate, its column of the bound query and its values.
    pub columns: Vec<Fixed>,
    pub len: usize,
    /// The values given for outputs that are always NULL, by position. No answer has them.
    misfits: BTreeMap<usize, String>,
}

/// The name and the column of each output that is no aggregate.
fn plain_outputs(query: &BoundQuery) -> (Vec<String>, Vec<usize>) {
    let outputs = query
        .outputs
        .iter()
        .filter_map(|output| match output.value {
            Selected::Column(column) => Some((output.name.clone(), column)),
            Selected::Aggregate(_) => None,
        });
    outputs.unzip()
}

impl Wanted {
    /// One answer, from the text of its values.
    pub fn parse(query: &BoundQuery, values: &[Option<&str>]) -> Result<Self, Error> {
        let (names, columns) = plain_outputs(query);
        if values.len() != names.len() {
            let message = format!(
                "got {}, and the query needs {}\n  give one --answer for each of its outputs \
                 that is no aggregate: ({})",
                counted(values.len(), "value"),
                names.len(),
                names.join(", ")
            );
            return Err(Error::usage(message));
        }
        let value = |((&column, name), &text): ((&usize, &String), &Option<&str>)| {
            let data_type = &query.columns[column];
            let Some(text) = text.filter(|_| !data_type.is_null()) else {
                return Ok((column, new_null_array(data_type, 1)));
            };
            let value = typed(text, data_type).ok_or_else(|| {
                let kind = types::describe(data_type);
                let message = format!("`{text}` cannot be a value of `{name}`, which is {kind}\n  spell it as CSV output does, with '' for NULL");
                Error::usage(message)
            });
            Ok((column, value?))
        };
        let misfit = |at: usize| {
            let text = values[at].filter(|_| query.columns[columns[at]].is_null())?;
            Some((at, text.to_owned()))
        };
        let misfits = (0..values.len()).filter_map(misfit).collect();
        let values = columns.iter().zip(&names).zip(values).map(value);
        Ok(Self {
            columns: values.collect::<Result<_, Error>>()?,
            names,
            len: 1,
            misfits,
        })
    }

    /// These rows of a result of `query`, unless their values may not tell them from others.
    pub fn among(query: &BoundQuery, rows: &RecordBatch) -> Option<Self> {
        let (names, columns) = plain_outputs(query);
        let is_whole = (0..query.columns.len()).all(|column| columns.contains(&column));
        let arrays = names.iter().filter_map(|name| rows.column_by_name(name));
        let columns = columns.into_iter().zip(arrays.cloned()).collect();
        (is_whole && rows.num_rows() > 0).then_some(Self {
            names,
            columns,
            len: rows.num_rows(),
            misfits: BTreeMap::new(),
        })
    }

    /// The name and the value of each column of one answer.
    pub fn spelled(&self, answer: usize) -> Vec<(String, Option<String>)> {
        let values = self.columns.iter().enumerate().map(|(at, (_, values))| {
            cell_text(values, answer).or_else(|| self.misfits.get(&at).cloned())
        });
        self.names.iter().cloned().zip(values).collect()
    }

    /// For each of these answers, its position among `len` that have these columns, if it is there.
    pub fn locate(&self, answers: &[Column], len: usize) -> Result<Vec<Option<usize>>, Error> {
        if !self.misfits.is_empty() {
            return Ok(vec![None; self.len]);
        }
        if self.columns.is_empty() {
            return Ok(vec![only(0..len)?; self.len]);
        }
        let sides = self
            .columns
            .iter()
            .map(|(column, values)| (Column::from(values.clone()), answers[*column].clone()));
        let (wanted, found): (Vec<_>, Vec<_>) = sides.unzip();
        let ids = number(&[&wanted, &found])?;
        let position = |&id: &u32| only((0..ids[1].len()).filter(|&answer| ids[1][answer] == id));
        ids[0].iter().map(position).collect()
    }
}

/// The answer that fits some values. Several fit if the query groups by more than it selects.
fn only(mut fitting: impl Iterator<Item = usize>) -> Result<Option<usize>, Error> {
    let first = fitting.next();
    if fitting.any(|other| Some(other) != first) {
        let message = "several groups fit this answer\n  \
                       select all that is in GROUP BY, and give one --answer for each";
        return Err(Error::usage(message));
    }
    Ok(first)
}

/// `text` as a value of this type, unless it is none or would have to be rounded.
pub(crate) fn typed(text: &str, data_type: &DataType) -> Option<ArrayRef> {
    let text = if data_type.is_numeric() {
        text.trim()
    } else {
        text
    };
    let rounds = match data_type {
        DataType::Decimal128(_, scale) => {
            let (_, fraction) = text.split_once('.').unwrap_or_default();
            let digits = fraction.trim_end_matches('0').len();
            digits > usize::try_from(*scale).unwrap_or(0) || text.contains(['e', 'E'])
        }
        DataType::Date32 => text.contains(':'),
        _ => false,
    };
    if rounds {
        return None;
    }
    let text: ArrayRef = Arc::new(StringViewArray::from(vec![text]));
    conform(&text, data_type).ok()
}
