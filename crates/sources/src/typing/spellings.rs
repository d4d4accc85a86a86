//! Finds two spellings that typing has made one value, such as the versions `1.1` and `1.10`.

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{DataType, Decimal128Type, Float64Type};
use eitherway_solve::Control;
use hashbrown::HashMap;

use super::column::Texts;
use crate::Error;
use crate::error::shown;
use crate::place::Origin;

/// One file's share of a column, before and after typing.
pub(crate) struct Spelled<'a> {
    pub origin: &'a Origin,
    pub raw: &'a [ArrayRef],
    pub typed: &'a [ArrayRef],
}

/// Describes the first two cells that have equal values but different digits.
pub(crate) fn merged_spellings(
    name: &str,
    files: &[Spelled],
    control: &Control,
) -> Result<Option<String>, Error> {
    let chunks = files.iter().flat_map(|file| file.raw);
    control.reserve(
        chunks
            .filter(|chunk| *chunk.data_type() != DataType::Utf8View)
            .map(|chunk| 32 * chunk.len() as u64)
            .sum(),
    )?;
    let texts: Vec<_> = files
        .iter()
        .map(|file| Texts::new(file.raw))
        .collect::<Result<_, _>>()?;
    let digits = |text: &'_ str| -> Vec<u8> {
        text.bytes()
            .filter(u8::is_ascii_digit)
            .skip_while(|&digit| digit == b'0')
            .collect()
    };
    let mut seen: HashMap<i128, (&str, &Origin, usize)> = HashMap::new();
    for (file, texts) in files.iter().zip(&texts) {
        let mut first_row = 0;
        for (typed, spelled) in file.typed.iter().zip(&texts.0) {
            let may_grow = seen.len() + typed.len() > seen.capacity();
            control.reserve(if may_grow {
                128 * (seen.len() + typed.len()) as u64
            } else {
                0
            })?;
            for at in (0..typed.len()).filter(|&at| typed.is_valid(at)) {
                let value = match typed.data_type() {
                    DataType::Decimal128(..) => typed.as_primitive::<Decimal128Type>().value(at),
                    DataType::Float64 => typed
                        .as_primitive::<Float64Type>()
                        .value(at)
                        .to_bits()
                        .into(),
                    _ => return Ok(None),
                };
                let (text, row) = (spelled.value(at), first_row + at);
                let &mut (earlier, origin, earlier_row) =
                    seen.entry(value).or_insert((text, file.origin, row));
                if earlier != text && digits(earlier) != digits(text) {
                    return Ok(Some(format!(
                        "{}: {} in column {} is the same number as {} ({})",
                        file.origin.place(row),
                        shown(text),
                        shown(name),
                        shown(earlier),
                        origin.place(earlier_row),
                    )));
                }
            }
            first_row += typed.len();
        }
    }
    Ok(None)
}
