//! Checks a table's weights, and makes probabilities of them.

use arrow::array::{Array, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};
use eitherway_kernel::Weights;
use eitherway_solve::Control;
use eitherway_sources::cell_text;

use super::table::OpenTable;
use crate::{Error, ErrorKind};

/// The probabilities of a table's rows, if it has a weight column.
pub fn weights(
    table: &OpenTable,
    normalize: bool,
    control: &Control,
) -> Result<Option<Weights>, Error> {
    let Some(column) = table.weight else {
        return Ok(None);
    };
    let fail = |row: usize, problem: String| {
        let (name, place) = (&table.info.name, table.source.place(row as u32));
        Error::new(
            ErrorKind::Data,
            format!("table `{name}`, {place}: {problem}"),
        )
    };
    let values = table.read(&[column], control)?.remove(0).concat()?;
    let mut row = numbers(&values).map_err(|(row, problem)| fail(row, problem))?;

    let census = table.census(control)?;
    let duplicates = census.duplicates.members();
    duplicates.iter().for_each(|&r| row[r as usize] = 0.0);
    let mut sums = vec![(0.0, 0u32); census.keys.domain()];
    for (&key, weight) in census.keys.iter().zip(&row) {
        let (sum, rows) = &mut sums[key as usize];
        (*sum, *rows) = (*sum + weight, *rows + 1);
    }

    let rounding = match values.data_type() {
        DataType::Float32 => f32::EPSILON.into(),
        _ => f64::EPSILON,
    };
    let keyed = table.info.key.is_some();
    let mut missing = vec![0.0; row.len()];
    for (index, &key) in census.keys.iter().enumerate() {
        let (sum, rows) = sums[key as usize];
        if let Some(rest) = rest_of_block(sum, f64::from(rows) * rounding, normalize && keyed) {
            missing[index] = rest;
            if rest == 0.0 {
                row[index] /= sum;
            }
        } else {
            return Err(fail(index, bad_sum(sum, keyed, normalize)));
        }
    }
    Ok(Some(Weights { row, missing }))
}

/// The chance that a block with this sum of weights has no row, or `None` if the sum is wrong.
/// Tenths do not add up to exactly 1 in binary, so a sum within `tolerance` of 1 is 1.
pub(crate) fn rest_of_block(sum: f64, tolerance: f64, normalize: bool) -> Option<f64> {
    if normalize {
        (sum > 0.0 && sum.is_finite()).then_some(0.0)
    } else if (sum - 1.0).abs() <= tolerance {
        Some(0.0)
    } else {
        (sum < 1.0).then_some(1.0 - sum)
    }
}

/// What is wrong with a sum that [`rest_of_block`] refused.
pub(crate) fn bad_sum(sum: f64, keyed: bool, normalize: bool) -> String {
    match (keyed, normalize) {
        (false, _) => format!("the weight {sum} is more than 1"),
        (true, true) => {
            format!("the weights of this key sum to {sum}, which cannot be scaled to 1")
        }
        (true, false) => format!(
            "the weights of this key sum to {sum}, which is more than 1\n  \
             --normalize scales each key's weights to 1"
        ),
    }
}

/// The weights as numbers, or the first row that is none and why.
pub(crate) fn numbers(values: &dyn Array) -> Result<Vec<f64>, (usize, String)> {
    let data_type = values.data_type();
    let readable = data_type.is_numeric() || data_type == &DataType::Utf8View;
    let floats = cast(values, &DataType::Float64).ok().filter(|_| readable);
    let floats = floats.as_ref().map(|f| f.as_primitive::<Float64Type>());
    let number = |row: usize| {
        let number = floats.filter(|f| f.is_valid(row)).map(|f| f.value(row));
        if let Some(number) = number.filter(|n| n.is_finite() && *n >= 0.0) {
            return Ok(number);
        }
        let problem = match (cell_text(values, row), number) {
            (None, _) => "the weight is missing".to_owned(),
            (Some(text), Some(number)) if number < 0.0 => format!("the weight {text} is negative"),
            (Some(text), _) => format!("the weight `{text}` is not a number"),
        };
        Err((row, problem))
    };
    (0..values.len()).map(number).collect()
}
