//! Expressions as SQL for people. An engine's [`Printer`] overrides what that engine spells otherwise.

use arrow::datatypes::DataType;
use arrow::util::display::array_value_to_string;
use datafusion_common::ScalarValue;
use datafusion_expr::Operator;

use crate::error::Result;
use crate::scalar::own::Own;
use crate::scalar::{Expression, Op};

/// How tightly the outermost operator of a piece of SQL holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs, reason = "each is named after its operators")]
pub enum Binding {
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

/// A piece of SQL.
pub type Sql = (String, Binding);

/// An expression for messages and explanations, whose inputs are called `name(input)`.
pub fn display(expression: &Expression, name: &dyn Fn(usize) -> String) -> String {
    name.any(expression).unwrap_or_else(|_| "…".to_owned())
}

impl Printer for &dyn Fn(usize) -> String {
    fn input(&self, number: usize) -> Result<String> {
        Ok(self(number))
    }
}

/// A way to spell expressions.
pub trait Printer: Sized {
    /// A column or a variable.
    fn input(&self, number: usize) -> Result<String>;

    /// One node. An override leaves the nodes that it has no spelling for to [`standard`].
    fn print(&self, expression: &Expression) -> Result<Sql> {
        standard(self, expression)
    }

    /// What follows the text that is matched.
    fn like(&self, keyword: &str, pattern: &Expression) -> Result<String> {
        let pattern = self.operand(pattern, Binding::Whole)?;
        Ok(format!("{keyword} {pattern}"))
    }

    /// An operand of `<` and the like.
    fn ordered(&self, expression: &Expression) -> Result<String> {
        self.side(expression)
    }

    /// `+`, `-`, `*`, `/` or `%`, with a result of the given type.
    fn arithmetic(&self, op: Operator, args: &[Expression], _: &DataType) -> Result<Sql> {
        let (own, tighter) = Binding::of_arithmetic(op);
        let left = self.operand(&args[0], own)?;
        let right = self.operand(&args[1], tighter)?;
        Ok((format!("{left} {op} {right}"), own))
    }

    /// In parentheses, if it holds together less tightly than `least`.
    fn operand(&self, expression: &Expression, least: Binding) -> Result<String> {
        Ok(match self.print(expression)? {
            (text, binding) if binding < least => format!("({text})"),
            (text, _) => text,
        })
    }

    /// Where no parentheses are needed.
    fn any(&self, expression: &Expression) -> Result<String> {
        self.operand(expression, Binding::Or)
    }

    /// An operand of a comparison.
    fn side(&self, expression: &Expression) -> Result<String> {
        self.operand(expression, Binding::Concatenation)
    }

    /// With commas between them.
    fn list(&self, expressions: &[Expression]) -> Result<String> {
        joined(self, expressions, ", ", Binding::Or)
    }
}

impl Binding {
    /// That of an operator and its left operand, and that of its right operand.
    pub fn of_arithmetic(op: Operator) -> (Self, Self) {
        match op {
            Operator::Plus | Operator::Minus => (Self::Sum, Self::Product),
            _ => (Self::Product, Self::Sign),
        }
    }
}

/// A constant, as it was spelled.
pub fn constant(text: String) -> Sql {
    match text.starts_with('-') {
        true => (text, Binding::Sign),
        false => (text, Binding::Whole),
    }
}

/// A node as a query would spell it, with its operands as `p` spells them.
pub fn standard(p: &impl Printer, expression: &Expression) -> Result<Sql> {
    let args = expression.args();
    let whole = |text| (text, Binding::Whole);
    let first = || p.operand(&args[0], Binding::Whole);
    Ok(match expression.op() {
        Op::Input(number) => whole(p.input(*number)?),
        Op::Literal(value) => constant(literal(value)?),
        Op::Coerce | Op::Restore | Op::Spelled => p.print(&args[0])?,
        op @ (Op::Cast | Op::TryCast) => {
            let (to, value) = (expression.data_type(), p.any(&args[0])?);
            let name = type_name(to).unwrap_or_else(|| to.to_string());
            let keyword = if *op == Op::Cast { "CAST" } else { "TRY_CAST" };
            whole(format!("{keyword}({value} AS {name})"))
        }
        Op::Binary(op) => binary(p, *op, expression)?,
        Op::And => (joined(p, args, " AND ", Binding::And)?, Binding::And),
        // Few readers trust their memory of which of the two binds tighter.
        Op::Or => (joined(p, args, " OR ", Binding::Not)?, Binding::Or),
        Op::Not if matches!(args[0].op(), Op::IsNull | Op::In | Op::Like { .. }) => {
            test(p, &args[0], "NOT ")?
        }
        Op::Not => (format!("NOT {}", first()?), Binding::Not),
        Op::IsNull | Op::In | Op::Like { .. } => test(p, expression, "")?,
        Op::Negative => (format!("-{}", first()?), Binding::Sign),
        Op::Case => {
            let mut text = "CASE".to_owned();
            for arm in args.chunks(2) {
                text += &match arm {
                    [when, then] => format!(" WHEN {} THEN {}", p.any(when)?, p.any(then)?),
                    otherwise => format!(" ELSE {}", p.list(otherwise)?),
                };
            }
            whole(text + " END")
        }
        Op::Coalesce if args.len() == 1 => p.print(&args[0])?,
        Op::Coalesce => whole(format!("COALESCE({})", p.list(args)?)),
        Op::Guarded => p.print(&args[1])?,
        op if let Some(own) = Own::of(op) => whole(own.spelling.replace("{}", &p.list(args)?)),
        Op::Function(function) => whole(format!("{}({})", function.name(), p.list(args)?)),
    })
}

fn joined(p: &impl Printer, all: &[Expression], by: &str, least: Binding) -> Result<String> {
    let parts = all.iter().map(|expression| p.operand(expression, least));
    Ok(parts.collect::<Result<Vec<_>>>()?.join(by))
}

/// The tests that have a negated form, for which `not` is `NOT `.
fn test(p: &impl Printer, test: &Expression, not: &str) -> Result<Sql> {
    let value = p.side(&test.args()[0])?;
    let text = match (test.op(), &test.args()[1..]) {
        (Op::Like { any_case }, [pattern]) => {
            let keyword = if *any_case { "ILIKE" } else { "LIKE" };
            format!("{value} {not}{}", p.like(keyword, pattern)?)
        }
        (Op::In, list) => format!("{value} {not}IN ({})", p.list(list)?),
        _ => format!("{value} IS {not}NULL"),
    };
    Ok((text, Binding::Comparison))
}

fn binary(p: &impl Printer, op: Operator, expression: &Expression) -> Result<Sql> {
    use Operator::*;
    let (left, right) = (&expression.args()[0], &expression.args()[1]);
    let whole = |side| p.operand(side, Binding::Whole);
    let (left, right, binding) = match op {
        Eq | NotEq | IsDistinctFrom | IsNotDistinctFrom | RegexMatch | RegexIMatch => {
            (p.side(left)?, p.side(right)?, Binding::Comparison)
        }
        Lt | LtEq | Gt | GtEq => (p.ordered(left)?, p.ordered(right)?, Binding::Comparison),
        // The engines rank these differently, so their operands are always in parentheses.
        StringConcat if left.op() == expression.op() => {
            (p.side(left)?, whole(right)?, Binding::Concatenation)
        }
        StringConcat => (whole(left)?, whole(right)?, Binding::Concatenation),
        BitwiseAnd | BitwiseOr => {
            let text = format!("({} {op} {})", whole(left)?, whole(right)?);
            return Ok((text, Binding::Whole));
        }
        _ => return p.arithmetic(op, expression.args(), expression.data_type()),
    };
    let symbol = op.to_string().replace("!=", "<>");
    Ok((format!("{left} {symbol} {right}"), binding))
}

/// A type as a `CAST` names it, if one does.
pub fn type_name(data_type: &DataType) -> Option<String> {
    let name = match data_type {
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => "TEXT",
        DataType::Int32 => "INTEGER",
        integer if integer.is_integer() => "BIGINT",
        DataType::Float64 => "DOUBLE",
        DataType::Float32 => "REAL",
        DataType::Decimal128(digits, scale) => return Some(format!("DECIMAL({digits}, {scale})")),
        DataType::Date32 => "DATE",
        DataType::Timestamp(_, None) => "TIMESTAMP",
        _ => return None,
    };
    Some(name.to_owned())
}

/// A value as a query would spell it.
pub fn literal(value: &ScalarValue) -> Result<String> {
    use DataType::*;
    if value.is_null() {
        return Ok("NULL".to_owned());
    }
    let text = array_value_to_string(&value.to_array()?, 0)?;
    let spaced = || text.replacen('T', " ", 1);
    Ok(match value.data_type() {
        Boolean => text.to_uppercase(),
        number if number.is_numeric() && text.ends_with(|c: char| c.is_ascii_digit()) => text,
        Date32 => format!("DATE '{text}'"),
        Timestamp(_, None) | Date64 => format!("TIMESTAMP '{}'", spaced()),
        Timestamp(..) => format!("TIMESTAMPTZ '{}'", spaced()),
        Time32(_) | Time64(_) => format!("TIME '{text}'"),
        bytes if bytes.is_binary() => format!("X'{text}'"),
        Interval(_) => format!("INTERVAL '{text}'"),
        _ => quoted(&text),
    })
}

/// A text literal.
pub fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}
