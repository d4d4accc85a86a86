//! The answers that are asked about, as values of the query's columns.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray, new_null_array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::DataType;
use eitherway_frontend::{BoundQuery, Selected};
use eitherway_kernel::{Column, number};
use eitherway_sources::cell_text;

use crate::run::{Evidence, Fixed};
use crate::words::counted;
use crate::{Error, ErrorKind};

/// One or more answers.
#[derive(Clone)]
pub(crate) struct Wanted {
    names: Vec<String>,
    /// For each output that is no aggregate, its column of the bound query and its values.
    pub columns: Vec<Fixed>,
    pub len: usize,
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
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let value = |((&column, name), &text): ((&usize, &String), &Option<&str>)| {
            let data_type = &query.columns[column];
            let Some(text) = text else {
                return Ok((column, new_null_array(data_type, 1)));
            };
            let value = typed(text, data_type).ok_or_else(|| {
                let message =
                    format!("`{text}` cannot be a value of `{name}`, which is {data_type}");
                Error::new(ErrorKind::Usage, message)
            });
            Ok((column, value?))
        };
        let values = columns.iter().zip(&names).zip(values).map(value);
        Ok(Self {
            columns: values.collect::<Result<_, Error>>()?,
            names,
            len: 1,
        })
    }

    /// The rows of a result of `query`.
    pub fn among(query: &BoundQuery, rows: &RecordBatch) -> Self {
        let (names, columns) = plain_outputs(query);
        let arrays = names.iter().filter_map(|name| rows.column_by_name(name));
        Self {
            columns: columns.into_iter().zip(arrays.cloned()).collect(),
            names,
            len: rows.num_rows(),
        }
    }

    /// The name and the value of each column of one answer.
    pub fn spelled(&self, answer: usize) -> Vec<(String, Option<String>)> {
        let values = self.columns.iter().map(|(_, v)| cell_text(v, answer));
        self.names.iter().cloned().zip(values).collect()
    }

    /// For each of these answers, its number in `evidence` if it is possible.
    pub fn locate(&self, evidence: &Evidence) -> Result<Vec<Option<usize>>, Error> {
        if self.columns.is_empty() {
            return Ok(vec![(!evidence.answer.is_empty()).then_some(0); self.len]);
        }
        let sides = self.columns.iter().map(|(column, values)| {
            (
                Column::from(values.clone()),
                evidence.answers[*column].clone(),
            )
        });
        let (wanted, found): (Vec<_>, Vec<_>) = sides.unzip();
        let ids = number(&[&wanted, &found])?;
        let position = |id: &u32| ids[1].iter().position(|other| other == id);
        Ok(ids[0].iter().map(position).collect())
    }
}

/// `text` as a value of this type, unless it is none or would have to be rounded.
fn typed(text: &str, data_type: &DataType) -> Option<ArrayRef> {
    if let DataType::Decimal128(_, scale) = data_type
        && let Some((_, fraction)) = text.trim().split_once('.')
        && fraction.trim_end_matches('0').len() > usize::try_from(*scale).unwrap_or(0)
    {
        return None;
    }
    let strict = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    let text: ArrayRef = Arc::new(StringArray::from(vec![text]));
    cast_with_options(&text, data_type, &strict).ok()
}
