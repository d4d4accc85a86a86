//! `now()` and its kin, which are constants of a call. Its time zone is UTC.

use std::time::{SystemTime, UNIX_EPOCH};

use arrow::datatypes::{DataType, TimeUnit};
use datafusion_common::ScalarValue;

use crate::error::{Error, Result};
use crate::scalar::Expression;

/// The moment of a call. The default has none, for SQL that is kept and run later.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock(Option<i64>);

impl Clock {
    /// Stopped at this moment.
    pub fn now() -> Self {
        let elapsed = SystemTime::now().duration_since(UNIX_EPOCH);
        Self(elapsed.ok().map(|elapsed| elapsed.as_micros() as i64))
    }

    /// The moment as a timestamp without a zone, for the function of this name.
    pub(super) fn read(self, name: &str) -> Result<Expression> {
        let micros = self.0.ok_or_else(|| {
            Error::new(format!(
                "`{name}` is not supported here, where the present moment would be kept for good"
            ))
            .with_hint("write the date or the time itself")
        })?;
        let moment = ScalarValue::TimestampMicrosecond(Some(micros), None);
        Ok(Expression::literal(moment))
    }

    /// The call, if it is of a function that tells the time.
    pub(super) fn call(self, name: &str, args: &[Expression]) -> Option<Result<Expression>> {
        let data_type = match name {
            _ if !args.is_empty() => return None,
            "now"
            | "current_timestamp"
            | "transaction_timestamp"
            | "statement_timestamp"
            | "get_current_timestamp" => {
                DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
            }
            "localtimestamp" => DataType::Timestamp(TimeUnit::Microsecond, None),
            "current_date" | "today" => DataType::Date32,
            "current_time" | "localtime" => DataType::Time64(TimeUnit::Microsecond),
            _ => return None,
        };
        Some(self.read(name).map(|moment| moment.coerce(&data_type)))
    }
}
