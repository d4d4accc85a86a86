//! The languages of patterns, each in terms of `LIKE` with backslashes or of a regular expression.

use datafusion_expr::Operator;

use super::constant;
use crate::error::{Error, Result};
use crate::scalar::{Expression, Op, functions, operators};

/// The character that an `ESCAPE` clause names, if any, or `default` without the clause.
pub(crate) fn escape(clause: Option<Expression>, default: Option<char>) -> Result<Option<char>> {
    let Some(clause) = clause else {
        return Ok(default);
    };
    let mut chars = clause.as_text().unwrap_or("??").chars();
    match (chars.next(), chars.next()) {
        (escape, None) => Ok(escape),
        _ => Err(Error::new("ESCAPE takes one character in quotes")),
    }
}

/// Each character of a pattern, and whether it was escaped.
fn escaped(pattern: &str, escape: Option<char>) -> impl Iterator<Item = (char, bool)> {
    let mut chars = pattern.chars();
    std::iter::from_fn(move || match chars.next()? {
        next if Some(next) == escape => Some((chars.next().unwrap_or(next), true)),
        next => Some((next, false)),
    })
}

/// A `LIKE` pattern in which the backslash escapes `%`, `_` and itself, and nothing else.
pub(crate) fn with_backslashes(pattern: Expression, escape: Option<char>) -> Result<Expression> {
    let Some(text) = pattern.as_text() else {
        let [one, two] = ["\\", "\\\\"].map(Expression::text);
        return match escape {
            Some('\\') => Ok(pattern),
            None => functions::call("replace", vec![pattern, one, two]),
            _ => Err(Error::new(
                "ESCAPE with a computed pattern is not supported",
            )),
        };
    };
    let mut result = String::new();
    for (next, escaped) in escaped(text, escape) {
        if next == '\\' || escaped && matches!(next, '%' | '_') {
            result.push('\\');
        }
        result.push(next);
    }
    Ok(Expression::text(result))
}

fn push_literal(regex: &mut String, next: char) {
    if r"\.+*?()|[]{}^$#&-~".contains(next) {
        regex.push('\\');
    }
    regex.push(next);
}

pub(super) fn is_found(text: Expression, regex: Expression) -> Result<Expression> {
    operators::matching(Op::Binary(Operator::RegexMatch), text, regex)
}

/// Whether a regular expression matches all of the text.
pub(crate) fn matches_whole(text: Expression, regex: Expression) -> Result<Expression> {
    let opened = operators::concatenate(Expression::text("^(?:"), regex)?;
    is_found(
        text,
        operators::concatenate(opened, Expression::text(")$"))?,
    )
}

/// What a group matched in the first match, of which 0 is the whole, or `otherwise` without a match.
pub(super) fn extract(
    text: &Expression,
    regex: &Expression,
    group: i64,
    otherwise: Expression,
) -> Result<Expression> {
    let pattern = constant(regex, "a pattern")?;
    let around = Expression::text(format!("^(?s:.*?)({pattern})(?s:.*)$"));
    let group = Expression::text(format!("\\{}", group + 1));
    let part = functions::call("regexp_replace", vec![text.clone(), around, group])?;
    let found = is_found(text.clone(), regex.clone())?;
    let results = [part, otherwise, super::null()];
    operators::case(vec![found.clone(), found.not()], &results)
}

/// The regular expression for a pattern of PostgreSQL's `SIMILAR TO`.
pub(crate) fn similar(pattern: &Expression, escape: Option<char>) -> Result<Expression> {
    let (mut regex, mut in_class) = (String::from("(?s)"), 0usize);
    for (next, escaped) in escaped(constant(pattern, "a pattern of SIMILAR TO")?, escape) {
        match next {
            _ if escaped && next.is_ascii_alphabetic() => regex.extend(['\\', next]),
            _ if escaped || next == '\\' => push_literal(&mut regex, next),
            '%' if in_class == 0 => regex.push_str(".*"),
            '_' if in_class == 0 => regex.push('.'),
            '.' | '^' | '$' if in_class == 0 => push_literal(&mut regex, next),
            _ => {
                in_class =
                    (in_class + usize::from(next == '[')).saturating_sub((next == ']').into());
                regex.push(next);
            }
        }
    }
    Ok(Expression::text(regex))
}

/// The regular expression for a pattern of `GLOB`.
pub(crate) fn glob(pattern: &Expression) -> Result<Expression> {
    let mut regex = String::from("(?s)");
    let mut chars = constant(pattern, "a pattern of GLOB")?.chars().peekable();
    while let Some(next) = chars.next() {
        match next {
            '*' => regex.push_str(".*"),
            '?' => regex.push('.'),
            '[' => {
                regex.push('[');
                regex.extend(chars.next_if_eq(&'^'));
                let mut first = true;
                loop {
                    match chars.next() {
                        None => return Err(Error::new("the pattern of GLOB lacks a `]`")),
                        Some(']') if !first => break,
                        Some('-') if !first && chars.peek() != Some(&']') => regex.push('-'),
                        Some(member) => push_literal(&mut regex, member),
                    }
                    first = false;
                }
                regex.push(']');
            }
            other => push_literal(&mut regex, other),
        }
    }
    Ok(Expression::text(regex))
}
