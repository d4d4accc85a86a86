//! The date or timestamp type of a whole column.

use arrow::array::ArrayRef;
use arrow::datatypes::{
    DataType, Date32Type, TimeUnit, TimestampMicrosecondType, TimestampNanosecondType,
};

use super::column::{Texts, trimmed};
use super::survey::{erased, retyped};
use super::temporal::Calendar;
use crate::options::{ColumnType, DateOrder};

/// What the dates of a column have in common.
#[derive(Clone, Copy, Default)]
pub(super) struct DateSurvey {
    has_time: bool,
    has_nanos: bool,
    has_offset: bool,
    lacks_offset: bool,
    has_finite: bool,
}

impl DateSurvey {
    pub fn new(texts: &Texts, calendar: Calendar) -> Option<DateSurvey> {
        let chunks = texts.each(
            |first| calendar.parse(first).is_some(),
            |chunk| {
                chunk
                    .iter()
                    .filter_map(trimmed)
                    .try_fold(DateSurvey::default(), |survey, text| {
                        let moment = calendar.parse(text)?;
                        Some(survey.merge(DateSurvey {
                            has_time: moment.time.is_some(),
                            has_nanos: moment.time.is_some_and(|nanos| nanos % 1000 != 0),
                            has_offset: moment.offset.is_some(),
                            lacks_offset: moment.offset.is_none() && !moment.is_infinite(),
                            has_finite: !moment.is_infinite(),
                        }))
                    })
            },
        )?;
        let survey = chunks
            .into_iter()
            .fold(DateSurvey::default(), DateSurvey::merge);
        // A time without a zone cannot be compared with one that has a zone.
        let is_mixed = survey.has_offset && survey.lacks_offset;
        (!is_mixed && (survey.has_finite || calendar.compact)).then_some(survey)
    }

    fn merge(self, other: DateSurvey) -> DateSurvey {
        DateSurvey {
            has_time: self.has_time | other.has_time,
            has_nanos: self.has_nanos | other.has_nanos,
            has_offset: self.has_offset | other.has_offset,
            lacks_offset: self.lacks_offset | other.lacks_offset,
            has_finite: self.has_finite | other.has_finite,
        }
    }

    /// The first value that a column of this type holds to the microsecond only. Nanoseconds reach
    /// from 1677 to 2262, and SQL Server's end date is `9999-12-31 23:59:59.9999999`.
    pub fn first_cut<'a>(
        self,
        texts: &'a Texts,
        calendar: Calendar,
        built: &DataType,
    ) -> Option<(usize, &'a str)> {
        let is_cut =
            self.has_nanos && matches!(built, DataType::Timestamp(TimeUnit::Microsecond, _));
        let has_nanos = |text: &str| {
            calendar
                .parse(text)
                .and_then(|at| at.time)
                .is_some_and(|nanos| nanos % 1000 != 0)
        };
        is_cut.then(|| texts.find(has_nanos))?
    }

    pub fn build(
        self,
        texts: &Texts,
        calendar: Calendar,
        declared: Option<ColumnType>,
    ) -> Option<Vec<ArrayRef>> {
        let zone = self.has_offset.then(|| "UTC".into());
        if declared.map_or(!self.has_time, |declared| declared == ColumnType::Date) {
            let day = |text: &str| {
                calendar
                    .parse(text)
                    .filter(|at| at.time.unwrap_or(0) == 0 && at.offset.is_none())
            };
            texts
                .parse::<Date32Type>(|text| Some(day(text)?.days))
                .map(erased)
        } else if self.has_nanos
            && let Some(chunks) =
                texts.parse::<TimestampNanosecondType>(|text| calendar.parse(text)?.ticks(1))
        {
            Some(retyped(
                chunks,
                &DataType::Timestamp(TimeUnit::Nanosecond, zone),
            ))
        } else {
            let chunks = texts
                .parse::<TimestampMicrosecondType>(|text| calendar.parse(text)?.ticks(1000))?;
            Some(retyped(
                chunks,
                &DataType::Timestamp(TimeUnit::Microsecond, zone),
            ))
        }
    }
}

/// Whether `text` is a date once years of two digits are allowed. `1.2.24` is more likely a version.
pub(super) fn short_date(text: &str) -> bool {
    let parses = |order| {
        Calendar {
            order: Some(order),
            short_years: true,
            compact: false,
        }
        .parse(text)
        .is_some()
    };
    let is_long = text.len() >= 8 && !text.ends_with("infinity");
    (is_long || text.contains('/')) && (parses(DateOrder::Dmy) || parses(DateOrder::Mdy))
}

/// The first value that differs from an earlier one by less than a microsecond.
pub(super) fn first_merged(texts: &Texts, calendar: Calendar) -> Option<(usize, &str)> {
    let mut seen = hashbrown::HashMap::new();
    texts.values().find(|(_, text)| {
        calendar.parse(text).is_some_and(|at| {
            let nanos = at.time.unwrap_or(0) % 1000;
            *seen.entry(at.ticks(1000)).or_insert(nanos) != nanos
        })
    })
}

/// Whether `text` is a date with a year of four digits, in any order.
pub(crate) fn looks_like_date(text: &str) -> bool {
    [DateOrder::Dmy, DateOrder::Mdy].into_iter().any(|order| {
        let calendar = Calendar {
            order: Some(order),
            short_years: false,
            compact: false,
        };
        calendar.parse(text.trim()).is_some()
    })
}
