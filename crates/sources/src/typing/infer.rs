//! The type of each column of one file.
//!
//! A type is tried on every value, and one that fails leaves the column as text. Where two
//! readings fit all values and disagree, as for `01/02/2024` or `1,234`, the user must choose.

use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, Time64MicrosecondType};

use super::boolean::booleans;
use super::column::{RawColumn, TextTable, Texts};
use super::dates::DateSurvey;
use super::number::Notation;
use super::survey::{Survey, erased};
use super::temporal::{Calendar, parse_time};
use crate::error::advice;
use crate::options::{ColumnType, DateOrder, DecimalMark};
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
}

/// Types the columns of `table`, given each one's declared type.
pub(crate) fn infer(
    table: &TextTable,
    declared: &[Option<ColumnType>],
    options: &ReadOptions,
) -> Result<Vec<Typed>, Error> {
    let attempt = |at: usize, point_in_doubt, usual_mark| {
        let (column, declared) = (&table.columns[at], declared[at]);
        Inference {
            table,
            column,
            declared,
            options,
            point_in_doubt,
            usual_mark,
        }
        .run()
    };
    let first: Vec<_> = (0..declared.len())
        .map(|at| attempt(at, table.has_semicolons, None))
        .collect();
    // A file has one decimal mark, so `2,5` in one column says how to read `1,234` in another.
    let proved = |mark| {
        first
            .iter()
            .flatten()
            .any(|typed| typed.proves == Some(mark))
    };
    let (has_points, has_commas) = (proved(DecimalMark::Point), proved(DecimalMark::Comma));
    let usual_mark = match (has_points, has_commas) {
        (true, false) => Some(DecimalMark::Point),
        (false, true) => Some(DecimalMark::Comma),
        _ => None,
    };
    let settle = |(at, typed): (usize, Result<Typed, Error>)| match typed {
        Ok(typed) if !(has_commas && matches!(typed.data_type, DataType::Decimal128(_, 3))) => {
            Ok(typed)
        }
        _ => attempt(at, table.has_semicolons || has_commas, usual_mark),
    };
    first.into_iter().enumerate().map(settle).collect()
}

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
    fn run(&self) -> Result<Typed, Error> {
        if let Some(typed) = self.as_parsed() {
            return Ok(typed);
        }
        let texts = Texts::new(&self.column.chunks)?;
        let typed = match self.declared {
            Some(ColumnType::Text) => None,
            Some(declared) => Some(self.as_declared(&texts, declared)?),
            None if texts.values().next().is_none() => None,
            None if self.column.all_strings == Some(true) => self.dates(&texts)?,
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
            None => self.column.all_strings != Some(true) || !found.is_numeric(),
        };
        typed.proves = matches!(*found, DataType::Decimal128(_, scale) if scale != 3)
            .then_some(DecimalMark::Point);
        (agree && is_settled && is_wanted).then_some(typed)
    }

    pub fn fixed_mark(&self) -> Option<DecimalMark> {
        if self.column.all_strings == Some(false) {
            Some(DecimalMark::Point)
        } else {
            self.options.decimal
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
                let complaint =
                    "is ambiguous: it could have a decimal mark or a thousands separator";
                return Err(Error::Invalid(
                    self.about(at, &format!("{complaint}{settle}{}", self.keep_text())),
                ));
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
        let chunks = fitting
            .first()
            .and_then(|(calendar, survey)| survey.build(texts, *calendar, self.declared));
        Ok(chunks.map(Typed::new))
    }
}
