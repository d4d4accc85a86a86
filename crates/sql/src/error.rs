//! What is wrong with a query, where, and what to do about it.

use std::fmt;

use sqlparser::tokenizer::Span;

/// The most characters of a query's line that an error shows.
const EXCERPT_WIDTH: usize = 100;

/// A query that cannot be read, bound, evaluated or printed.
///
/// It displays as the message, then the query's line with carets under the place, then the hint.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    hint: Option<String>,
    note: Option<String>,
    span: Option<Span>,
    excerpt: Option<Excerpt>,
}

/// Part of a line of the query, and the characters of it that are at fault.
#[derive(Clone, Debug)]
struct Excerpt {
    text: String,
    start: usize,
    width: usize,
    /// Set if the query has several lines.
    line: Option<u64>,
}

/// A result with this crate's error.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// An error with no place and no hint yet.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            message: message.into(),
            hint: None,
            note: None,
            span: None,
            excerpt: None,
        }))
    }

    /// Refuses a construct by its name.
    pub(crate) fn unsupported(construct: impl fmt::Display, span: Span) -> Self {
        Self::new(format!("{construct} is not supported")).at(span)
    }

    /// Sets the place, unless a closer one is known.
    pub(crate) fn at(mut self, span: Span) -> Self {
        if self.0.span.is_none() && span.start.line > 0 {
            self.0.span = Some(span);
        }
        self
    }

    /// Sets the way out.
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Adds a line after the hint.
    pub(crate) fn with_note(mut self, note: String) -> Self {
        self.0.note = Some(note);
        self
    }

    /// Keeps the part of the query that the span points to.
    pub(crate) fn within(mut self, query: &str) -> Self {
        self.0.excerpt = self.0.span.and_then(|span| Excerpt::new(query, span));
        self
    }

    /// Names the expression whose evaluation failed.
    pub(crate) fn during(mut self, expression: &str) -> Self {
        let mut shown: String = expression.chars().take(EXCERPT_WIDTH).collect();
        if shown.len() < expression.len() {
            shown.push('…');
        }
        self.0.message = format!("cannot compute `{shown}`: {}", self.0.message);
        self
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The way out, if one is known.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The line and column in the query, both from 1.
    pub fn position(&self) -> Option<(u64, u64)> {
        self.0.span.map(|span| (span.start.line, span.start.column))
    }
}

impl Excerpt {
    fn new(query: &str, span: Span) -> Option<Self> {
        let line = query.split('\n').nth(span.start.line as usize - 1)?;
        let line: Vec<char> = line.trim_end().chars().collect();
        let start = (span.start.column.saturating_sub(1) as usize).min(line.len());
        let end = if span.end.line == span.start.line {
            span.end.column.saturating_sub(1) as usize
        } else {
            line.len()
        };
        let from = if line.len() > EXCERPT_WIDTH {
            start.saturating_sub(EXCERPT_WIDTH / 2)
        } else {
            0
        };
        let to = line.len().min(from + EXCERPT_WIDTH);
        let mut text = String::from(if from > 0 { "…" } else { "" });
        // One character for one, so that the carets stay in place.
        text.extend(
            line[from..to]
                .iter()
                .map(|&c| if c.is_control() { ' ' } else { c }),
        );
        text.push_str(if to < line.len() { "…" } else { "" });
        Some(Self {
            text,
            start: start - from + usize::from(from > 0),
            width: end.min(to).saturating_sub(start).max(1),
            line: query.trim_end().contains('\n').then_some(span.start.line),
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        let mut before_hint = "\n  ";
        if let Some(Excerpt {
            text,
            start,
            width,
            line,
        }) = &self.0.excerpt
        {
            let gutter = line.map(|line| format!("{line} | ")).unwrap_or_default();
            let indent = " ".repeat(gutter.len() + start);
            write!(f, "\n  {gutter}{text}\n  {indent}{}", "^".repeat(*width))?;
            let hint_width = self.hint().map_or(0, str::len);
            if indent.len() + width + hint_width < EXCERPT_WIDTH {
                before_hint = " ";
            }
        }
        if let Some(hint) = self.hint() {
            write!(f, "{before_hint}{hint}")?;
        }
        self.0
            .note
            .iter()
            .try_for_each(|note| write!(f, "\n  {note}"))
    }
}

impl std::error::Error for Error {}

impl From<datafusion_common::DataFusionError> for Error {
    fn from(error: datafusion_common::DataFusionError) -> Self {
        use datafusion_common::DataFusionError as Cause;
        match error.find_root() {
            Cause::External(cause) => match cause.downcast_ref::<Error>() {
                Some(own) => own.clone(),
                None => Self::new(cause.to_string()),
            },
            Cause::ArrowError(cause, _) => Self::from_arrow(cause),
            cause => Self::new(cause.message().lines().next().unwrap_or_default()),
        }
    }
}

impl From<arrow::error::ArrowError> for Error {
    fn from(error: arrow::error::ArrowError) -> Self {
        Self::from_arrow(&error)
    }
}

impl Error {
    fn from_arrow(error: &arrow::error::ArrowError) -> Self {
        use arrow::error::ArrowError as Cause;
        match error {
            Cause::DivideByZero => Self::new("division by zero")
                .with_hint("divide by NULLIF(x, 0) to get NULL for such rows"),
            Cause::ArithmeticOverflow(what) => Self::new(format!(
                "arithmetic overflow: {}",
                what.trim_start_matches("Overflow happened on: ")
            ))
            .with_hint("CAST an operand to DOUBLE or to a wider DECIMAL"),
            Cause::CastError(what) | Cause::ParseError(what) => {
                Self::new(format!("a value cannot be converted: {what}"))
                    .with_hint("TRY_CAST gives NULL for such values")
            }
            other => Self::new(other.to_string()),
        }
    }
}
