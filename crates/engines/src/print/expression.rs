//! Expressions as SQL. An engine gets only what it is known to compute as eitherway does.

use arrow::datatypes::{DataType, Schema};
use datafusion_expr::Operator;
use eitherway_sql::display::{Binding, Printer, Sql, constant, display, standard};
use eitherway_sql::types::is_text;
use eitherway_sql::{Error, Expression, Op, Result, Risk, Scalar, WrittenFor};

use super::casts::cast;
use super::functions::function;
use super::literal::literal;
use crate::Dialect::{self, *};
use crate::types::{foreign_input, ordered_as};

/// Prints for a dialect, and spells each input as the function does. The schema is there if the
/// inputs are its columns.
pub(super) struct For<'a>(
    pub Dialect,
    pub &'a dyn Fn(usize) -> Result<String>,
    pub Option<&'a Schema>,
);

impl Dialect {
    /// A condition whose inputs are spelled `input(number)`, fit to be an operand of `AND`.
    pub(crate) fn condition(
        self,
        expression: &Expression,
        input: &dyn Fn(usize) -> Result<String>,
    ) -> Result<String> {
        For(self, input, None).operand(expression, Binding::And)
    }

    /// A value whose inputs are spelled `input(number)`, fit to be an operand of `=`.
    pub(crate) fn value(
        self,
        scalar: &Scalar,
        input: &dyn Fn(usize) -> Result<String>,
    ) -> Result<String> {
        self.expression(scalar.expression(), input)
    }

    /// As [`Self::value`].
    pub(crate) fn expression(
        self,
        value: &Expression,
        input: &dyn Fn(usize) -> Result<String>,
    ) -> Result<String> {
        For(self, input, None).operand(value, Binding::Concatenation)
    }

    /// `MIN` or `MAX`, which PostgreSQL has for Booleans and bytes only in arrays.
    pub(crate) fn extreme(self, function: &str, value: &str, data_type: &DataType) -> String {
        match (self, data_type) {
            (Postgres, DataType::Boolean | DataType::BinaryView) => {
                format!("({function}(ARRAY[{value}]) FILTER (WHERE {value} IS NOT NULL))[1]")
            }
            _ => format!("{function}({value})"),
        }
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

impl Printer for For<'_> {
    fn input(&self, number: usize) -> Result<String> {
        self.1(number)
    }

    fn print(&self, expression: &Expression) -> Result<Sql> {
        let (dialect, args) = (self.0, expression.args());
        let is = |word: &str| {
            let text = format!("{} {word} {}", self.side(&args[0])?, self.side(&args[1])?);
            Ok((text, Binding::Comparison))
        };
        match expression.op() {
            Op::Literal(value) => Ok(constant(literal(value, dialect)?)),
            Op::Coerce | Op::Cast | Op::TryCast | Op::Restore => cast(self, dialect, expression),
            Op::Spelled => Err(Error::new(format!(
                "{dialect} does not compare text with an integer as eitherway does"
            ))
            .with_hint("put the number in quotes, or CAST one side")),
            Op::Binary(Operator::IsDistinctFrom) if dialect == Sqlite => is("IS NOT"),
            Op::Binary(Operator::IsNotDistinctFrom) if dialect == Sqlite => is("IS"),
            Op::Binary(Operator::RegexMatch | Operator::RegexIMatch) => {
                Err(dialect.lacks("a regular expression"))
            }
            // They do not read the literal beside a row or an interval as one.
            Op::Binary(op @ (Operator::Lt | Operator::LtEq | Operator::Gt | Operator::GtEq))
                if let (Postgres | Spark, Some(name)) =
                    (dialect, args.iter().find_map(|a| self.own_type(a))) =>
            {
                let (left, right) = (self.any(&args[0])?, self.any(&args[1])?);
                let text = format!("CAST({left} AS {name}) {op} CAST({right} AS {name})");
                Ok((text, Binding::Comparison))
            }
            Op::And => self.connective(expression, "NOT ", "FALSE"),
            Op::Or => self.connective(expression, "", "TRUE"),
            Op::Guarded => {
                let (when, then) = (self.any(&args[0])?, self.any(&args[1])?);
                Ok((format!("CASE WHEN {when} THEN {then} END"), Binding::Whole))
            }
            Op::Function(_) if let Some(engines) = expression.native_to() => {
                let is_native = |engine: &WrittenFor| {
                    matches!(
                        (engine, dialect),
                        (WrittenFor::Postgres, Postgres)
                            | (WrittenFor::DuckDb, DuckDb)
                            | (WrittenFor::Sqlite, Sqlite)
                    )
                };
                if engines.iter().any(is_native) {
                    return standard(self, expression);
                }
                let call = display(expression, &|_| "…".to_owned());
                Err(dialect.lacks(format!("`{call}`")))
            }
            Op::Function(called) => function(self, dialect, called.name(), expression),
            _ => standard(self, expression),
        }
    }

    fn like(&self, keyword: &str, pattern: &Expression) -> Result<String> {
        let escape = match (self.0, pattern.as_text()) {
            // SQLite's LIKE ignores the case of ASCII letters, and of no others.
            (Sqlite, _) if keyword == "ILIKE" => return Err(Sqlite.lacks(keyword)),
            (Sqlite, None) => return Err(Sqlite.lacks("LIKE with a computed pattern")),
            (Sqlite, Some(text)) => return Ok(format!("GLOB {}", Sqlite.text(&glob(text))?)),
            (DuckDb, text) if text.is_none_or(|text| text.contains('\\')) => " ESCAPE '\\'",
            _ => "",
        };
        let pattern = self.operand(pattern, Binding::Whole)?;
        Ok(format!("{keyword} {pattern}{escape}"))
    }

    fn ordered(&self, expression: &Expression) -> Result<String> {
        let text = self.side(expression)?;
        if let Some(name) = self.own_type(expression) {
            return Ok(format!("CAST({text} AS {name})"));
        }
        Ok(match self.0 {
            _ if !is_text(expression.data_type()) || expression.as_literal().is_some() => text,
            // Beside a column that is not declared as text, SQLite takes '2024' for a number.
            Sqlite if self.2.is_some() => format!("CAST({text} AS TEXT)"),
            dialect => dialect.in_code_point_order(text),
        })
    }

    fn arithmetic(&self, op: Operator, args: &[Expression], result: &DataType) -> Result<Sql> {
        let (dialect, left, right) = (self.0, &args[0], &args[1]);
        if left.data_type().is_temporal() || right.data_type().is_temporal() {
            return self.temporal(op, args, result);
        }
        let symbol = match (op, dialect) {
            (Operator::Divide, DuckDb | Spark) if result.is_null() => {
                return Err(dialect.needs_types("`/`"));
            }
            (Operator::Divide, DuckDb) if result.is_integer() => "//".to_owned(),
            (Operator::Divide, Spark) if result.is_integer() => "DIV".to_owned(),
            (Operator::Modulo, Sqlite) if result.is_null() => return Err(Sqlite.needs_types("`%`")),
            (Operator::Modulo, Sqlite) if !result.is_integer() => {
                return Err(Sqlite.lacks("`%` on fractions"));
            }
            (Operator::Modulo, Postgres) if result.is_floating() => {
                return Err(Postgres.lacks("`%` on floating-point numbers"));
            }
            _ => op.to_string(),
        };
        let (own, tighter) = Binding::of_arithmetic(op);
        // One operand in 64 bits makes the engine compute in 64 bits.
        let widens = result.is_integer() && !matches!(op, Operator::Divide | Operator::Modulo);
        let (left, right) = match (widens, left.as_literal()) {
            (true, None) => (self.wide(left, own)?, self.operand(right, tighter)?),
            (true, Some(_)) => (self.operand(left, own)?, self.wide(right, tighter)?),
            (false, _) => (self.operand(left, own)?, self.operand(right, tighter)?),
        };
        Ok((format!("{left} {symbol} {right}"), own))
    }
}

impl For<'_> {
    /// The engine's own type of a column, if only that gives its order.
    fn own_type(&self, value: &Expression) -> Option<&str> {
        ordered_as(self.2?.field(foreign_input(value)?))
    }

    /// An integer in 64 bits, however narrow its column is in the engine.
    fn wide(&self, value: &Expression, least: Binding) -> Result<String> {
        let is_wide = matches!(
            value.op(),
            Op::Binary(Operator::Plus | Operator::Minus | Operator::Multiply)
        );
        if is_wide || self.0 == Sqlite {
            return self.operand(value, least);
        }
        Ok(format!("CAST({} AS BIGINT)", self.any(value)?))
    }

    /// Engines reorder `AND` and `OR`, so only `CASE` keeps `x <> 0` ahead of `1 / x > 2`.
    fn connective(&self, expression: &Expression, not: &str, decided: &str) -> Result<Sql> {
        let (whole, operands) = (standard(self, expression)?, expression.args());
        let last_risky = operands.iter().rposition(|x| x.risk() == Risk::Partial);
        let guards = &operands[..last_risky.unwrap_or(0)];
        if guards.is_empty() {
            return Ok(whole);
        }
        let arm = |guard| Ok(format!("WHEN {not}({}) THEN {decided} ", self.any(guard)?));
        let arms = guards.iter().map(arm).collect::<Result<String>>()?;
        Ok((format!("CASE {arms}ELSE {} END", whole.0), Binding::Whole))
    }

    fn temporal(&self, op: Operator, args: &[Expression], result: &DataType) -> Result<Sql> {
        let (dialect, left, right) = (self.0, &args[0], &args[1]);
        let (a, b) = (
            self.operand(left, Binding::Sum)?,
            self.operand(right, Binding::Product)?,
        );
        let dates = [left, right]
            .iter()
            .all(|side| *side.data_type() == DataType::Date32);
        let text = match (dialect, result) {
            (Sqlite, _) => return Err(dialect.lacks("arithmetic on dates")),
            (_, DataType::Timestamp(_, Some(zone))) => {
                let (time, symbol, step) = match left.data_type() {
                    DataType::Timestamp(..) => (a, op, b),
                    _ => (b, Operator::Plus, a),
                };
                in_zone(dialect, &time, &format!("{symbol} {step}"), zone)?
            }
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

/// Moves an instant by the calendar of its own zone, where an engine would take its session's.
fn in_zone(dialect: Dialect, time: &str, step: &str, zone: &str) -> Result<String> {
    const EPOCH: &str = "TIMESTAMP_NTZ '1970-01-01 00:00:00'";
    let zone = if zone == "+00:00" { "UTC" } else { zone };
    match dialect {
        Spark if zone == "UTC" => Ok(format!(
            "timestamp_micros(timestampdiff(MICROSECOND, {EPOCH}, \
             timestampadd(MICROSECOND, unix_micros({time}), {EPOCH}) {step}))"
        )),
        // They read the sign of an offset the other way round.
        Postgres | DuckDb if !zone.starts_with(['+', '-']) => {
            let zone = dialect.text(zone)?;
            Ok(format!("timezone({zone}, timezone({zone}, {time}) {step})"))
        }
        _ => Err(dialect.lacks(format!("arithmetic on a timestamp in the zone {zone}"))),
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
