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
                            lacks_offset: moment.offset.is_none(),
                        }))
                    })
            },
        )?;
        let survey = chunks
            .into_iter()
            .fold(DateSurvey::default(), DateSurvey::merge);
        // A time without a zone cannot be compared with one that has a zone.
        (!(survey.has_offset && survey.lacks_offset)).then_some(survey)
    }

    fn merge(self, other: DateSurvey) -> DateSurvey {
        DateSurvey {
            has_time: self.has_time | other.has_time,
            has_nanos: self.has_nanos | other.has_nanos,
            has_offset: self.has_offset | other.has_offset,
            lacks_offset: self.lacks_offset | other.lacks_offset,
        }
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
        } else if self.has_nanos {
            let chunks =
                texts.parse::<TimestampNanosecondType>(|text| calendar.parse(text)?.ticks(1))?;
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
    (text.len() >= 8 || text.contains('/')) && (parses(DateOrder::Dmy) || parses(DateOrder::Mdy))
}
