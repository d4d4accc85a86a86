//! The type of each column of one file.
//!
//! A type is tried on every value, and one that fails leaves the column as text. Where two
//! readings fit all values and disagree, as for `01/02/2024` or `1,234`, the user must choose.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::datatypes::{DataType, Decimal128Type, Time64MicrosecondType};

use super::boolean::booleans;
use super::column::{RawColumn, Spelling, TextTable, Texts};
use super::dates::{DateSurvey, first_merged};
use super::number::Notation;
use super::survey::{Survey, erased};
use super::temporal::{Calendar, parse_time};
use crate::error::advice;
use crate::options::{ColumnType, DateOrder, DecimalMark};
use crate::reading::Reading;
use crate::{Error, ReadOptions};

/// A column with its type. Chunks that hold only NULL may still have another.
pub(crate) struct Typed {
    pub data_type: DataType,
    pub chunks: Vec<ArrayRef>,
    /// Whether two spellings might have become one number.
    pub may_merge: bool,
    pub warning: Option<String>,
    /// The decimal mark that the values prove.
    proves: Option<DecimalMark>,
}

impl Typed {
    fn new(chunks: Vec<ArrayRef>) -> Typed {
        let mut types = chunks.iter().map(|chunk| chunk.data_type());
        let data_type = types
            .find(|found| !found.is_null())
            .cloned()
            .unwrap_or(DataType::Null);
        Typed {
            data_type,
            chunks,
            may_merge: false,
            warning: None,
            proves: None,
        }
    }

    /// Whether every point in the column could as well separate thousands.
    fn may_be_thousands(&self) -> bool {
        let is_grouped =
            |value: i128| value % 1000 == 0 || (1000..1_000_000).contains(&value.abs());
        let mut chunks = self
            .chunks
            .iter()
            .filter_map(|chunk| chunk.as_primitive_opt::<Decimal128Type>());
        matches!(self.data_type, DataType::Decimal128(_, 3))
            && chunks.all(|chunk| chunk.iter().flatten().all(is_grouped))
    }
}

/// The type of each column of `table`, or why it can have none. `others` reads the witnesses of
/// the columns that were not kept, and is called only if they can matter.
pub(crate) fn infer(
    table: &TextTable,
    reading: Reading,
    others: impl FnOnce() -> Result<Option<TextTable>, Error>,
) -> Result<Vec<Result<Typed, String>>, Error> {
    let attempt = |table: &TextTable, column: &RawColumn, point_in_doubt, usual_mark| {
        let declared = reading.options.declared_type(&column.name);
        let inference = Inference {
            table,
            column,
            declared,
            options: reading.options,
            point_in_doubt,
            usual_mark,
        };
        match inference.run(reading) {
            Ok(typed) => Ok(Ok(typed)),
            Err(error) => error.into_fault().map(Err),
        }
    };
    let first_attempts = |table: &TextTable| -> Result<Vec<_>, Error> {
        let columns = table.columns.iter();
        columns
            .map(|column| attempt(table, column, table.has_semicolons, None))
            .collect()
    };
    let first = first_attempts(table)?;
    let is_open = |typed: &Result<Typed, String>| match typed {
        Ok(typed) => typed.may_be_thousands(),
        Err(fault) => fault.contains(AMBIGUOUS_MARK),
    };
    if reading.options.decimal.is_some() || !first.iter().any(is_open) {
        return Ok(first);
    }
    // A file has one decimal mark, so `2,5` in one column says how to read `1,234` in another.
    let is_whole = table.columns.iter().all(|column| column.is_kept);
    let others = if is_whole { None } else { others()? };
    let others = others.as_ref().map_or(Ok(Vec::new()), first_attempts)?;
    let proved = |mark| {
        first
            .iter()
            .chain(&others)
            .flatten()
            .any(|typed| typed.proves == Some(mark))
    };
    let (has_points, has_commas) = (proved(DecimalMark::Point), proved(DecimalMark::Comma));
    let usual_mark = match (has_points, has_commas) {
        (true, false) => Some(DecimalMark::Point),
        (false, true) => Some(DecimalMark::Comma),
        _ => None,
    };
    let settle = |(column, typed): (_, Result<Typed, String>)| match is_open(&typed)
        && (has_commas || typed.is_err())
    {
        true => attempt(
            table,
            column,
            table.has_semicolons || has_commas,
            usual_mark,
        ),
        false => Ok(typed),
    };
    table.columns.iter().zip(first).map(settle).collect()
}

const AMBIGUOUS_MARK: &str = "is ambiguous: it could have a decimal mark or a thousands separator";

pub(super) struct Inference<'a> {
    pub table: &'a TextTable,
    pub column: &'a RawColumn,
    declared: Option<ColumnType>,
    options: &'a ReadOptions,
    /// Whether `1.234` might be over a thousand in this file.
    point_in_doubt: bool,
    usual_mark: Option<DecimalMark>,
}

impl Inference<'_> {
    fn run(&self, reading: Reading) -> Result<Typed, Error> {
        if let Some(typed) = self.as_parsed() {
            return Ok(typed);
        }
        // Chunks that were parsed are spelled out again.
        let parsed = self
            .column
            .chunks
            .iter()
            .filter(|chunk| *chunk.data_type() != DataType::Utf8View);
        reading.reserve(parsed.map(|chunk| 32 * chunk.len()).sum())?;
        let texts = Texts::new(&self.column.chunks)?;
        let may_get_type = texts
            .values()
            .next()
            .is_some_and(|(_, first)| first.contains(|c: char| c.is_ascii_digit()));
        reading.reserve(
            texts.0.iter().map(|chunk| chunk.len()).sum::<usize>()
                * if may_get_type { 16 } else { 1 },
        )?;
        let typed = match self.declared {
            Some(ColumnType::Text) => None,
            Some(declared) => Some(self.as_declared(&texts, declared)?),
            None if texts.values().next().is_none() => None,
            None if self.column.spelling.is_strings() => self.dates(&texts)?,
            None => match booleans(&texts, false) {
                Some(chunks) => Some(Typed::new(chunks)),
                None => self
                    .numbers(&texts)?
                    .map_or_else(|| self.dates(&texts), |typed| Ok(Some(typed)))?,
            },
        };
        Ok(typed.unwrap_or_else(|| {
            let warning = if self.declared.is_none() {
                self.near_miss(&texts)
            } else {
                None
            };
            let chunks = texts
                .0
                .into_iter()
                .map(|chunk| Arc::new(chunk) as ArrayRef)
                .collect();
            Typed {
                warning,
                ..Typed::new(chunks)
            }
        }))
    }

    /// The column as the reader parsed it, if all chunks agree and nothing speaks against it.
    fn as_parsed(&self) -> Option<Typed> {
        let mut typed = Typed::new(self.column.chunks.clone());
        let found = &typed.data_type;
        if found.is_null() {
            typed.data_type = self.declared.map_or(DataType::Null, ColumnType::data_type);
            return Some(typed);
        }
        let agree = typed
            .chunks
            .iter()
            .all(|chunk| chunk.data_type() == found || chunk.data_type().is_null());
        let is_settled = match *found {
            DataType::Utf8View => false,
            DataType::Decimal128(_, scale) => match self.fixed_mark() {
                Some(mark) => mark == DecimalMark::Point,
                None => scale != 3 || !self.point_in_doubt,
            },
            _ => true,
        };
        let is_wanted = match self.declared {
            Some(declared) => ColumnType::of(found) == Some(declared),
            None => !self.column.spelling.is_strings() || !found.is_numeric(),
        };
        typed.proves = matches!(*found, DataType::Decimal128(_, scale) if scale != 3)
            .then_some(DecimalMark::Point);
        (agree && is_settled && is_wanted).then_some(typed)
    }

    pub fn fixed_mark(&self) -> Option<DecimalMark> {
        match self.column.spelling {
            Spelling::Json { has_bare: true, .. } => Some(DecimalMark::Point),
            Spelling::Sheet {
                has_numbers: true, ..
            } => self.options.decimal.or(Some(DecimalMark::Point)),
            _ => self.options.decimal,
        }
    }

    fn as_declared(&self, texts: &Texts, declared: ColumnType) -> Result<Typed, Error> {
        let typed = match declared {
            ColumnType::Boolean => booleans(texts, true).map(Typed::new),
            ColumnType::Time => texts
                .parse::<Time64MicrosecondType>(parse_time)
                .map(erased)
                .map(Typed::new),
            ColumnType::Date | ColumnType::Timestamp => self.dates(texts)?,
            _ => self.numbers(texts)?,
        };
        typed.ok_or_else(|| self.misfit(texts, declared))
    }

    fn numbers(&self, texts: &Texts) -> Result<Option<Typed>, Error> {
        let survey = |mark| {
            Survey::new(
                texts,
                Notation {
                    mark,
                    lenient: self.declared.is_some(),
                },
            )
        };
        let build = |survey: Survey, is_proof: bool| {
            let proves = (is_proof && survey.scale > 0).then_some(survey.notation.mark);
            let keeps_scale = matches!(
                self.column.spelling,
                Spelling::Sheet {
                    keeps_scale: true,
                    ..
                }
            );
            if keeps_scale && self.declared.is_none() && !survey.has_one_scale() {
                return None;
            }
            let chunks = survey.build(texts, self.declared)?;
            Some(Typed {
                proves,
                may_merge: survey.may_merge(),
                ..Typed::new(chunks)
            })
        };
        if let Some(mark) = self.fixed_mark() {
            return Ok(survey(mark).and_then(|survey| build(survey, false)));
        }
        let point = survey(DecimalMark::Point);
        // Only a separator with three digits after it can be read in two ways.
        let is_clear = point
            .as_ref()
            .is_some_and(|point| !point.has_groups && point.scale != 3);
        let comma = if is_clear {
            None
        } else {
            survey(DecimalMark::Comma)
        };
        let (chosen, is_proof) = match (point, comma, self.usual_mark) {
            (None, None, _) => return Ok(None),
            (Some(point), None, _) => (point, true),
            (None, Some(comma), _) if comma.scale > 0 || self.declared.is_some() => (comma, true),
            // `192.168.100.200` is a number only where numbers are written that way.
            (None, Some(_), _) if !self.point_in_doubt => return Ok(None),
            (Some(point), Some(_), _) if !point.has_groups && !self.point_in_doubt => {
                (point, false)
            }
            (Some(point), Some(_), Some(DecimalMark::Point)) => (point, false),
            // Outside a semicolon file, a `2,5` that may be a list does not turn `1.234` into 1234.
            (_, Some(comma), Some(DecimalMark::Comma))
                if self.table.has_semicolons || !comma.has_groups =>
            {
                (comma, false)
            }
            _ => {
                let at = texts
                    .find(|text| text.contains(['.', ',']))
                    .unwrap_or_default();
                let settle = advice("to name the decimal mark (. or ,)", "decimal", ",");
                return Err(Error::Invalid(self.about(
                    at,
                    &format!("{AMBIGUOUS_MARK}{settle}{}", self.keep_text()),
                )));
            }
        };
        Ok(build(chosen, is_proof))
    }

    pub fn calendars(&self) -> Vec<Calendar> {
        let compact = self.declared.is_some();
        match self.options.date_order {
            order @ Some(_) => vec![Calendar {
                order,
                short_years: true,
                compact,
            }],
            None => [DateOrder::Dmy, DateOrder::Mdy]
                .map(|order| Calendar {
                    order: Some(order),
                    short_years: false,
                    compact,
                })
                .into(),
        }
    }

    fn dates(&self, texts: &Texts) -> Result<Option<Typed>, Error> {
        let calendars = self.calendars();
        let survey =
            |calendar: Calendar| DateSurvey::new(texts, calendar).map(|survey| (calendar, survey));
        let unordered = Calendar {
            order: self.options.date_order,
            ..calendars[0]
        };
        let fitting: Vec<_> = match survey(unordered) {
            Some(found) => vec![found],
            None => calendars.into_iter().filter_map(survey).collect(),
        };
        if let [(one, _), (other, _)] = &fitting[..]
            && let Some(at) = texts.find(|text| one.parse(text) != other.parse(text))
        {
            let settle = advice("to name the order (dmy or mdy)", "date_order", "dmy");
            let complaint = "is ambiguous: either the day or the month could come first";
            return Err(Error::Invalid(
                self.about(at, &format!("{complaint}{settle}{}", self.keep_text())),
            ));
        }
        let Some(&(calendar, survey)) = fitting.first() else {
            return Ok(None);
        };
        let Some(mut typed) = survey.build(texts, calendar, self.declared).map(Typed::new) else {
            return Ok(None);
        };
        if let Some(at) = survey.first_cut(texts, calendar, &typed.data_type) {
            let reason = format!(
                "since the column has dates outside the years 1678 to 2261{}",
                self.keep_text()
            );
            if let Some(at) = first_merged(texts, calendar) {
                let complaint = format!(
                    "would become equal to another value: only microseconds are kept, {reason}"
                );
                return Err(Error::Invalid(self.about(at, &complaint)));
            }
            typed.warning =
                Some(self.about(at, &format!("is cut to whole microseconds, {reason}")));
        }
        Ok(Some(typed))
    }
}
