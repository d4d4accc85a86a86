//! Expressions as SQL. An engine gets only what it is known to compute as eitherway does.

use arrow::datatypes::DataType;
use datafusion_expr::Operator;

use super::Dialect::{self, *};
use super::literal::literal;
use crate::Scalar;
use crate::error::{Error, Result};
use crate::scalar::types::is_text;
use crate::scalar::{Expression, Op, Risk};

/// How tightly the outermost operator of a piece of SQL holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Binding {
    Or,
    And,
    Not,
    Comparison,
    Concatenation,
    Sum,
    Product,
    Sign,
    Whole,
}

pub(super) type Sql = (String, Binding);

pub(super) struct Printer<'a> {
    /// `None` prints for people, and refuses nothing.
    pub dialect: Option<Dialect>,
    pub input: &'a dyn Fn(usize) -> Result<String>,
}

/// An expression for messages and explanations.
pub(crate) fn display(expression: &Expression, name: &dyn Fn(usize) -> String) -> String {
    let printer = Printer {
        dialect: None,
        input: &|input| Ok(name(input)),
    };
    printer.any(expression).unwrap_or_else(|_| "…".to_owned())
}

impl Dialect {
    /// A condition whose inputs are spelled `input(number)`, fit to be an operand of `AND`.
    pub(crate) fn condition(
        self,
        expression: &Expression,
        input: &dyn Fn(usize) -> Result<String>,
    ) -> Result<String> {
        Printer {
            dialect: Some(self),
            input,
        }
        .operand(expression, Binding::And)
    }

    /// A value whose inputs are spelled `input(number)`, fit to be an operand of `=`.
    pub(crate) fn value(
        self,
        scalar: &Scalar,
        input: &dyn Fn(usize) -> Result<String>,
    ) -> Result<String> {
        Printer {
            dialect: Some(self),
            input,
        }
        .operand(scalar.expression(), Binding::Concatenation)
    }

    /// Text that sorts by code point, whatever the database's locale.
    pub(crate) fn in_code_point_order(self, text: String) -> String {
        // The cast lets through what is text here and has no collation there, such as a UUID.
        if self == Postgres {
            format!("CAST({text} AS TEXT) COLLATE \"C\"")
        } else {
            text
        }
    }
}

impl Printer<'_> {
    pub fn any(&self, expression: &Expression) -> Result<String> {
        self.operand(expression, Binding::Or)
    }

    pub fn operand(&self, expression: &Expression, least: Binding) -> Result<String> {
        let (text, binding) = self.print(expression)?;
        Ok(if binding < least {
            format!("({text})")
        } else {
            text
        })
    }

    pub fn list(&self, expressions: &[Expression]) -> Result<String> {
        self.joined(expressions, ", ", Binding::Or)
    }

    fn joined(
        &self,
        expressions: &[Expression],
        separator: &str,
        least: Binding,
    ) -> Result<String> {
        let parts = expressions
            .iter()
            .map(|expression| self.operand(expression, least));
        Ok(parts.collect::<Result<Vec<_>>>()?.join(separator))
    }

    /// An operand of a comparison.
    fn side(&self, expression: &Expression) -> Result<String> {
        self.operand(expression, Binding::Concatenation)
    }

    /// An operand of `<` and the like.
    pub fn ordered(&self, expression: &Expression) -> Result<String> {
        let text = self.side(expression)?;
        Ok(match self.dialect {
            Some(dialect)
                if is_text(expression.data_type()) && expression.as_literal().is_none() =>
            {
                dialect.in_code_point_order(text)
            }
            _ => text,
        })
    }

    pub fn print(&self, expression: &Expression) -> Result<Sql> {
        let args = expression.args();
        Ok(match expression.op() {
            Op::Input(number) => ((self.input)(*number)?, Binding::Whole),
            Op::Literal(value) => {
                let text = literal(value, self.dialect)?;
                let binding = if text.starts_with('-') {
                    Binding::Sign
                } else {
                    Binding::Whole
                };
                (text, binding)
            }
            Op::Coerce | Op::Cast | Op::TryCast | Op::Restore => self.cast(expression)?,
            Op::Spelled => match self.dialect {
                None => self.print(&args[0])?,
                Some(dialect) => {
                    let message = format!(
                        "{dialect} does not compare text with an integer as eitherway does"
                    );
                    return Err(
                        Error::new(message).with_hint("put the number in quotes, or CAST one side")
                    );
                }
            },
            Op::Binary(op) => self.binary(*op, &args[0], &args[1], expression.data_type())?,
            op @ (Op::And | Op::Or) => self.connective(op, args)?,
            Op::Not if matches!(args[0].op(), Op::IsNull | Op::In | Op::Like { .. }) => {
                self.test(&args[0], "NOT ")?
            }
            Op::Not => (
                format!("NOT {}", self.operand(&args[0], Binding::Whole)?),
                Binding::Not,
            ),
            Op::IsNull | Op::In | Op::Like { .. } => self.test(expression, "")?,
            Op::Negative => (
                format!("-{}", self.operand(&args[0], Binding::Whole)?),
                Binding::Sign,
            ),
            Op::Case => {
                let mut text = "CASE".to_owned();
                for arm in args.chunks(2) {
                    text += &match arm {
                        [when, then] => {
                            format!(" WHEN {} THEN {}", self.any(when)?, self.any(then)?)
                        }
                        otherwise => format!(" ELSE {}", self.list(otherwise)?),
                    };
                }
                (text + " END", Binding::Whole)
            }
            Op::Coalesce if args.len() == 1 => self.print(&args[0])?,
            Op::Coalesce => (format!("COALESCE({})", self.list(args)?), Binding::Whole),
            Op::Guarded if self.dialect.is_none() => self.print(&args[1])?,
            Op::Guarded => (
                format!(
                    "CASE WHEN {} THEN {} END",
                    self.any(&args[0])?,
                    self.any(&args[1])?
                ),
                Binding::Whole,
            ),
            Op::Function(function) => match self.dialect {
                None => (
                    format!("{}({})", function.name(), self.list(args)?),
                    Binding::Whole,
                ),
                Some(dialect) => self.function(dialect, function.name(), expression)?,
            },
        })
    }

    /// The tests that have a negated form, for which `not` is `NOT `.
    fn test(&self, test: &Expression, not: &str) -> Result<Sql> {
        let value = self.side(&test.args()[0])?;
        let text = match (test.op(), &test.args()[1..]) {
            (Op::Like { any_case }, [pattern]) => {
                format!("{value} {not}{}", self.like(*any_case, pattern)?)
            }
            (Op::In, list) => format!("{value} {not}IN ({})", self.list(list)?),
            _ => format!("{value} IS {not}NULL"),
        };
        Ok((text, Binding::Comparison))
    }

    fn like(&self, any_case: bool, pattern: &Expression) -> Result<String> {
        let keyword = if any_case { "ILIKE" } else { "LIKE" };
        match (self.dialect, pattern.as_text()) {
            // SQLite's LIKE ignores the case of ASCII letters, and of no others.
            (Some(Sqlite), _) if any_case => Err(Sqlite.lacks("ILIKE")),
            (Some(Sqlite), None) => Err(Sqlite.lacks("LIKE with a computed pattern")),
            (Some(Sqlite), Some(text)) => Ok(format!("GLOB {}", Sqlite.text(&glob(text))?)),
            (Some(DuckDb), text) if text.is_none_or(|text| text.contains('\\')) => Ok(format!(
                "{keyword} {} ESCAPE '\\'",
                self.operand(pattern, Binding::Whole)?
            )),
            _ => Ok(format!(
                "{keyword} {}",
                self.operand(pattern, Binding::Whole)?
            )),
        }
    }

    fn binary(
        &self,
        op: Operator,
        left: &Expression,
        right: &Expression,
        result: &DataType,
    ) -> Result<Sql> {
        let test = |symbol: &str| {
            Ok((
                format!("{} {symbol} {}", self.side(left)?, self.side(right)?),
                Binding::Comparison,
            ))
        };
        match (op, self.dialect) {
            (Operator::Eq, _) => test("="),
            (Operator::NotEq, _) => test("<>"),
            (Operator::IsDistinctFrom, Some(Sqlite)) => test("IS NOT"),
            (Operator::IsNotDistinctFrom, Some(Sqlite)) => test("IS"),
            (Operator::IsDistinctFrom | Operator::IsNotDistinctFrom, _)
            | (Operator::RegexMatch | Operator::RegexIMatch, None) => test(&op.to_string()),
            (Operator::RegexMatch | Operator::RegexIMatch, Some(dialect)) => {
                Err(dialect.lacks("a regular expression"))
            }
            (Operator::Lt | Operator::LtEq | Operator::Gt | Operator::GtEq, _) => Ok((
                format!("{} {op} {}", self.ordered(left)?, self.ordered(right)?),
                Binding::Comparison,
            )),
            // The engines rank these differently, so their operands are always in parentheses.
            (Operator::StringConcat, _) => {
                let least = if left.op() == &Op::Binary(op) {
                    Binding::Concatenation
                } else {
                    Binding::Whole
                };
                let text = format!(
                    "{} || {}",
                    self.operand(left, least)?,
                    self.operand(right, Binding::Whole)?
                );
                Ok((text, Binding::Concatenation))
            }
            (Operator::BitwiseAnd | Operator::BitwiseOr, _) => {
                let (left, right) = (
                    self.operand(left, Binding::Whole)?,
                    self.operand(right, Binding::Whole)?,
                );
                Ok((format!("({left} {op} {right})"), Binding::Whole))
            }
            (_, Some(dialect))
                if left.data_type().is_temporal() || right.data_type().is_temporal() =>
            {
                self.temporal(dialect, op, left, right, result)
            }
            _ => self.arithmetic(op, left, right, result),
        }
    }

    fn arithmetic(
        &self,
        op: Operator,
        left: &Expression,
        right: &Expression,
        result: &DataType,
    ) -> Result<Sql> {
        let symbol = match (op, self.dialect) {
            (Operator::Divide, Some(dialect @ (DuckDb | Spark))) if result.is_null() => {
                return Err(dialect.needs_types("`/`"));
            }
            (Operator::Divide, Some(DuckDb)) if result.is_integer() => "//".to_owned(),
            (Operator::Divide, Some(Spark)) if result.is_integer() => "DIV".to_owned(),
            (Operator::Modulo, Some(Sqlite)) if result.is_null() => {
                return Err(Sqlite.needs_types("`%`"));
            }
            (Operator::Modulo, Some(Sqlite)) if !result.is_integer() => {
                return Err(Sqlite.lacks("`%` on fractions"));
            }
            (Operator::Modulo, Some(Postgres)) if result.is_floating() => {
                return Err(Postgres.lacks("`%` on floating-point numbers"));
            }
            _ => op.to_string(),
        };
        let (own, tighter) = match op {
            Operator::Plus | Operator::Minus => (Binding::Sum, Binding::Product),
            _ => (Binding::Product, Binding::Sign),
        };
        // One operand in 64 bits makes the engine compute in 64 bits.
        let widens = result.is_integer() && !matches!(op, Operator::Divide | Operator::Modulo);
        let (left, right) = match (widens, left.as_literal()) {
            (true, None) => (self.wide(left, own)?, self.operand(right, tighter)?),
            (true, Some(_)) => (self.operand(left, own)?, self.wide(right, tighter)?),
            (false, _) => (self.operand(left, own)?, self.operand(right, tighter)?),
        };
        Ok((format!("{left} {symbol} {right}"), own))
    }

    /// An integer in 64 bits, however narrow its column is in the engine.
    fn wide(&self, value: &Expression, least: Binding) -> Result<String> {
        let is_wide = matches!(
            value.op(),
            Op::Binary(Operator::Plus | Operator::Minus | Operator::Multiply)
        );
        if is_wide || matches!(self.dialect, None | Some(Sqlite)) {
            return self.operand(value, least);
        }
        Ok(format!("CAST({} AS BIGINT)", self.any(value)?))
    }

    /// Engines reorder `AND` and `OR`, so only `CASE` keeps `x <> 0` ahead of `1 / x > 2`.
    fn connective(&self, op: &Op, operands: &[Expression]) -> Result<Sql> {
        let (whole, not, decided) = match op {
            Op::And => (
                (self.joined(operands, " AND ", Binding::And)?, Binding::And),
                "NOT ",
                "FALSE",
            ),
            // Few readers trust their memory of which of the two binds tighter.
            _ => (
                (self.joined(operands, " OR ", Binding::Not)?, Binding::Or),
                "",
                "TRUE",
            ),
        };
        let last_risky = operands
            .iter()
            .rposition(|operand| operand.risk() == Risk::Partial);
        let guards = &operands[..last_risky.unwrap_or(0)];
        if guards.is_empty() || self.dialect.is_none() {
            return Ok(whole);
        }
        let arm = |guard| Ok(format!("WHEN {not}({}) THEN {decided} ", self.any(guard)?));
        let arms = guards.iter().map(arm).collect::<Result<String>>()?;
        Ok((format!("CASE {arms}ELSE {} END", whole.0), Binding::Whole))
    }

    fn temporal(
        &self,
        dialect: Dialect,
        op: Operator,
        left: &Expression,
        right: &Expression,
        result: &DataType,
    ) -> Result<Sql> {
        let (a, b) = (
            self.operand(left, Binding::Sum)?,
            self.operand(right, Binding::Product)?,
        );
        let dates = [left, right]
            .iter()
            .all(|side| *side.data_type() == DataType::Date32);
        let text = match (dialect, result) {
            (Sqlite, _) => return Err(dialect.lacks("arithmetic on dates")),
            (Spark, _) if dates => format!("datediff({a}, {b})"),
            (_, DataType::Date32) if right.data_type().is_integer() => {
                format!("({a} {op} CAST({b} AS INTEGER))")
            }
            // Adding an interval to a date gives a timestamp there.
            (_, DataType::Date32) => format!("CAST({a} {op} {b} AS DATE)"),
            _ if dates || matches!(result, DataType::Timestamp(..) | DataType::Null) => {
                format!("({a} {op} {b})")
            }
            _ => return Err(dialect.lacks("arithmetic that gives an interval or a time")),
        };
        Ok((text, Binding::Whole))
    }
}

impl Dialect {
    pub(super) fn needs_types(self, what: &str) -> Error {
        Error::new(format!(
            "how to write {what} for {self} depends on types that are not known"
        ))
        .with_hint("declare the columns' types with --schema")
    }
}

/// The `GLOB` pattern that matches what a `LIKE` pattern does.
fn glob(pattern: &str) -> String {
    let mut result = String::new();
    let mut chars = pattern.chars();
    while let Some(next) = chars.next() {
        match next {
            '%' => result.push('*'),
            '_' => result.push('?'),
            '*' | '?' | '[' => result.extend(['[', next, ']']),
            '\\' => result.extend(chars.next()),
            other => result.push(other),
        }
    }
    result
}
