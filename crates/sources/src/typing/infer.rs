//! The type of each column of one file.
//!
//! A type is tried on every value, and one that fails leaves the column as text. Where two
//! readings fit all values and disagree, as for `01/02/2024` or `1,234`, the user must choose.

use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, Time64MicrosecondType};

use super::boolean::{boolean, booleans};
use super::column::{RawColumn, TextTable, Texts};
use super::dates::{DateSurvey, short_date};
use super::number::{Notation, is_decorated};
use super::survey::{Survey, erased, integer};
use super::temporal::{Calendar, parse_time};
use crate::error::{advice, shown};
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

struct Inference<'a> {
    table: &'a TextTable,
    column: &'a RawColumn,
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

    fn fixed_mark(&self) -> Option<DecimalMark> {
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
        typed.ok_or_else(|| {
            let marks = self
                .fixed_mark()
                .map_or(vec![DecimalMark::Point, DecimalMark::Comma], |mark| {
                    vec![mark]
                });
            let notations = || {
                marks.iter().map(|&mark| Notation {
                    mark,
                    lenient: true,
                })
            };
            let calendars = self.calendars();
            let moments = |text: &str| calendars.iter().find_map(|calendar| calendar.parse(text));
            let fits =
                |text: &str| match declared {
                    ColumnType::Boolean => boolean(text, true).is_some(),
                    ColumnType::Time => parse_time(text).is_some(),
                    ColumnType::Date => moments(text)
                        .is_some_and(|at| at.time.unwrap_or(0) == 0 && at.offset.is_none()),
                    ColumnType::Timestamp => moments(text).is_some(),
                    ColumnType::Integer => {
                        notations().any(|notation| integer(notation, text).is_some())
                    }
                    ColumnType::Decimal => notations()
                        .filter_map(|notation| notation.parse(text))
                        .any(|number| {
                            !number.has_exponent && !number.is_special && number.significant <= 38
                        }),
                    _ => notations().any(|notation| {
                        notation
                            .parse(text)
                            .and(notation.parse_float(text))
                            .is_some()
                    }),
                };
            let (at, complaint) = match texts.find(|text| !fits(text)) {
                Some(at) => (at, "is not of"),
                None => (
                    texts.values().next().unwrap_or_default(),
                    "and later values share no spelling of",
                ),
            };
            let way_out = match at.1 {
                marker if is_null_marker(marker) => advice("if it means NULL", "null", marker),
                text if short_date(text) => advice(
                    "to read such dates, give their order (dmy, mdy or ymd)",
                    "date_order",
                    "dmy",
                ),
                _ => self.keep_text(),
            };
            Error::Invalid(self.about(
                at,
                &format!(
                    "{complaint} the declared type, {}{way_out}",
                    declared.name()
                ),
            ))
        })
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

    fn calendars(&self) -> Vec<Calendar> {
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

    /// A warning for a column that stays text although nearly all of it is numbers or dates.
    fn near_miss(&self, texts: &Texts) -> Option<String> {
        let calendars = self.calendars();
        let is_date = |text: &str| {
            calendars
                .iter()
                .any(|calendar| calendar.parse(text).is_some())
        };
        // Codes with leading zeros or too many digits are text by design, and end the search.
        let is_number = |text: &str| {
            let mut numbers = [DecimalMark::Point, DecimalMark::Comma]
                .into_iter()
                .filter_map(|mark| {
                    Notation {
                        mark,
                        lenient: false,
                    }
                    .parse(text)
                });
            self.column.all_strings != Some(true) && numbers.any(|number| number.whole < 19)
        };
        let has_type = |text: &str| is_number(text) || is_date(text) || short_date(text);
        let mut strays = texts
            .values()
            .filter(|(_, text)| !has_type(text) && !is_null_marker(text));
        let (stray, second) = (strays.next(), strays.next());
        if let Some(at) =
            stray.filter(|at| is_decorated(at.1) && second.is_none_or(|at| is_decorated(at.1)))
        {
            let hint = advice(
                "if text is meant",
                &format!("types.{}", self.column.name),
                "text",
            );
            return Some(self.about(
                at,
                &format!("is no plain number, which makes the column text{hint}"),
            ));
        }
        if second.is_some() {
            return None;
        }
        let mut typed = texts.values().filter(|(_, text)| has_type(text));
        let first = typed.next()?;
        let (at, reason) = if let Some(at) = stray {
            typed.nth(1)?;
            (
                at,
                format!(
                    "is unlike all other values, and makes the column text{}",
                    self.keep_text()
                ),
            )
        } else if let Some(at) = texts.find(is_null_marker) {
            (
                at,
                format!(
                    "makes the column text{}",
                    advice("if it means NULL", "null", at.1)
                ),
            )
        } else if let Some(at) = texts.find(|text| !is_date(text) && short_date(text)) {
            let settle = advice(
                "to read it as a date, give the order (dmy, mdy or ymd)",
                "date_order",
                "dmy",
            );
            (
                at,
                format!("has a short year, which makes the column text{settle}"),
            )
        } else if is_date(first.1) {
            (
                first,
                "and later values share no spelling of dates, which makes the column text".into(),
            )
        } else {
            let fails = |mark| {
                texts.find(|text| {
                    Notation {
                        mark,
                        lenient: true,
                    }
                    .parse(text)
                    .is_none()
                })
            };
            let at = fails(DecimalMark::Point)?.max(fails(DecimalMark::Comma)?);
            (
                at,
                "is not spelled like the numbers before it, which makes the column text".into(),
            )
        };
        Some(self.about(at, &reason))
    }

    fn about(&self, (row, value): (usize, &str), complaint: &str) -> String {
        let place = self.table.origin.place(row);
        format!(
            "{place}: {} in column {} {complaint}",
            shown(value),
            shown(&self.column.name)
        )
    }

    fn keep_text(&self) -> String {
        advice(
            "to keep the column as text",
            &format!("types.{}", self.column.name),
            "text",
        )
    }
}

fn is_null_marker(text: &str) -> bool {
    let is_sheet_error = text.starts_with('#') && text.ends_with(['!', '?']);
    is_sheet_error
        || ["NA", "N/A", "#N/A", "NULL", "None", "\\N", "-", "?"]
            .iter()
            .any(|marker| marker.eq_ignore_ascii_case(text))
}
