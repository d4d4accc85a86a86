//! Scalar expressions, from syntax to typed trees.

use datafusion_common::ScalarValue;
use datafusion_expr::Operator;
use sqlparser::ast::{
    self, BinaryOperator, CastKind, CeilFloorKind, DateTimeField, Expr, FunctionArg,
    FunctionArgExpr, FunctionArguments, Spanned, TrimWhereField, UnaryOperator,
};

use super::aggregates::is_aggregate;
use super::scope::Env;
use super::{Binder, literal};
use crate::error::{Error, Result};
use crate::names::Name;
use crate::scalar::{Expression, Op, functions, operators};
use crate::syntax::chains;

impl Binder<'_> {
    pub fn value(&mut self, expr: &Expr, env: &Env) -> Result<Expression> {
        self.draft.spend(1)?;
        let value = self.node(expr, env).and_then(Expression::within_limits);
        value.map_err(|error| {
            if error.position().is_some() {
                error
            } else {
                error.at(expr.span())
            }
        })
    }

    pub fn boolean(&mut self, expr: &Expr, env: &Env) -> Result<Expression> {
        operators::boolean(self.value(expr, env)?).map_err(|error| error.at(expr.span()))
    }

    fn values<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        env: &Env,
    ) -> Result<Vec<Expression>> {
        exprs
            .into_iter()
            .map(|expr| self.value(expr, env))
            .collect()
    }

    fn node(&mut self, expr: &Expr, env: &Env) -> Result<Expression> {
        let negate = |value: Expression, negated: bool| if negated { value.not() } else { value };
        match expr {
            Expr::Identifier(name) => Ok(env.column(std::slice::from_ref(name))?.value.clone()),
            Expr::CompoundIdentifier(path) => self.path(path, env),
            Expr::Nested(inner) => self.value(inner, env),
            Expr::Value(value) => literal::value(&value.value),
            Expr::Interval(interval) => literal::interval(interval),
            Expr::TypedString(ast::TypedString {
                data_type,
                value,
                uses_odbc_syntax: _,
            }) => operators::cast(
                Op::Cast,
                literal::value(&value.value)?,
                literal::data_type(data_type)?,
            ),
            Expr::Cast {
                kind,
                expr,
                data_type,
                format: None,
            } => {
                let op = if matches!(kind, CastKind::TryCast | CastKind::SafeCast) {
                    Op::TryCast
                } else {
                    Op::Cast
                };
                operators::cast(op, self.value(expr, env)?, literal::data_type(data_type)?)
            }
            Expr::BinaryOp {
                op: op @ (BinaryOperator::And | BinaryOperator::Or),
                ..
            } => {
                let operands = chains::operands(expr, op)
                    .into_iter()
                    .map(|operand| self.boolean(operand, env));
                let op = if *op == BinaryOperator::And {
                    Op::And
                } else {
                    Op::Or
                };
                Ok(Expression::connect(
                    op,
                    operands.collect::<Result<Vec<_>>>()?,
                ))
            }
            Expr::BinaryOp { left, op, right } => {
                if is_arithmetic(op) && [left, right].iter().any(|side| is_concatenation(side)) {
                    return Err(Error::new(format!(
                        "engines disagree on whether `||` or `{op}` comes first"
                    ))
                    .with_hint("add parentheses"));
                }
                binary(op, self.value(left, env)?, self.value(right, env)?)
            }
            Expr::UnaryOp {
                op: UnaryOperator::Not,
                expr,
            } => Ok(self.boolean(expr, env)?.not()),
            Expr::UnaryOp {
                op: UnaryOperator::Minus,
                expr,
            } => operators::negative(self.value(expr, env)?),
            Expr::UnaryOp {
                op: UnaryOperator::Plus,
                expr,
            } => operators::arithmetic(
                Operator::Plus,
                Expression::literal(0i64),
                self.value(expr, env)?,
            ),
            Expr::IsNull(value) | Expr::IsUnknown(value) => Ok(self.value(value, env)?.is_null()),
            Expr::IsNotNull(value) | Expr::IsNotUnknown(value) => {
                Ok(self.value(value, env)?.is_null().not())
            }
            Expr::IsTrue(value) => self.is(value, Operator::IsNotDistinctFrom, true, env),
            Expr::IsFalse(value) => self.is(value, Operator::IsNotDistinctFrom, false, env),
            Expr::IsNotTrue(value) => self.is(value, Operator::IsDistinctFrom, true, env),
            Expr::IsNotFalse(value) => self.is(value, Operator::IsDistinctFrom, false, env),
            Expr::IsDistinctFrom(a, b) => operators::compare(
                Operator::IsDistinctFrom,
                self.value(a, env)?,
                self.value(b, env)?,
            ),
            Expr::IsNotDistinctFrom(a, b) => operators::compare(
                Operator::IsNotDistinctFrom,
                self.value(a, env)?,
                self.value(b, env)?,
            ),
            Expr::InList {
                expr,
                list,
                negated,
            } => Ok(negate(
                operators::in_list(self.value(expr, env)?, self.values(list, env)?)?,
                *negated,
            )),
            Expr::Between {
                expr,
                negated,
                low,
                high,
            } => {
                let value = self.value(expr, env)?;
                let above =
                    operators::compare(Operator::GtEq, value.clone(), self.value(low, env)?)?;
                let below = operators::compare(Operator::LtEq, value, self.value(high, env)?)?;
                Ok(negate(
                    Expression::connect(Op::And, [above, below]),
                    *negated,
                ))
            }
            Expr::Like {
                negated,
                any: false,
                expr: text,
                pattern,
                escape_char,
            }
            | Expr::ILike {
                negated,
                any: false,
                expr: text,
                pattern,
                escape_char,
            } => {
                let op = Op::Like {
                    any_case: matches!(expr, Expr::ILike { .. }),
                };
                let escape = escape_char
                    .as_ref()
                    .map(|escape| self.value(escape, env))
                    .transpose()?;
                let pattern = with_backslashes(self.value(pattern, env)?, escape)?;
                Ok(negate(
                    operators::matching(op, self.value(text, env)?, pattern)?,
                    *negated,
                ))
            }
            Expr::Case {
                operand,
                conditions,
                else_result,
                ..
            } => self.case(operand.as_deref(), conditions, else_result.as_deref(), env),
            Expr::Function(function) => self.function(function, env),
            other => self
                .nested(other, env)?
                .map_or_else(|| self.keyword_function(other, env), Ok),
        }
    }

    fn is(&mut self, expr: &Expr, op: Operator, truth: bool, env: &Env) -> Result<Expression> {
        operators::compare(op, self.boolean(expr, env)?, Expression::literal(truth))
    }

    fn case(
        &mut self,
        operand: Option<&Expr>,
        arms: &[ast::CaseWhen],
        otherwise: Option<&Expr>,
        env: &Env,
    ) -> Result<Expression> {
        let operand = operand
            .map(|operand| self.value(operand, env))
            .transpose()?;
        let conditions = arms.iter().map(|arm| match &operand {
            Some(operand) => operators::compare(
                Operator::Eq,
                operand.clone(),
                self.value(&arm.condition, env)?,
            ),
            None => self.boolean(&arm.condition, env),
        });
        let conditions = conditions.collect::<Result<_>>()?;
        let mut results = self.values(arms.iter().map(|arm| &arm.result).chain(otherwise), env)?;
        results.resize(arms.len() + 1, Expression::literal(ScalarValue::Null));
        operators::case(conditions, &results)
    }

    fn function(&mut self, function: &ast::Function, env: &Env) -> Result<Expression> {
        let written = Name::dotted(&function.name);
        let name = written.text.to_lowercase();
        match &function.over {
            Some(over) => return self.window_function(function, over, env),
            None if is_aggregate(function) => return self.aggregate(function, env),
            None if name == "grouping" => return self.grouping_bits(function, env),
            None => {}
        }
        let has_clauses =
            matches!(&function.args, FunctionArguments::List(list) if !list.clauses.is_empty());
        if has_clauses
            || function.filter.is_some()
            || function.null_treatment.is_some()
            || !function.within_group.is_empty()
        {
            return Err(Error::new(format!(
                "`{name}` is no aggregate, and takes plain values alone"
            )));
        }
        let FunctionArguments::List(list) = &function.args else {
            // The parser takes `user` and a few other words for calls, but tables have such columns.
            return match env.find(&written)? {
                Some(column) => Ok(column.value.clone()),
                None => functions::call(&name, Vec::new()),
            };
        };
        let args = list.args.iter().map(|arg| match arg {
            FunctionArg::Unnamed(FunctionArgExpr::Expr(arg))
                if list.duplicate_treatment.is_none() =>
            {
                self.value(arg, env)
            }
            _ => Err(Error::new(format!(
                "`{name}` takes plain values: no names, `*` or DISTINCT"
            ))),
        });
        functions::call(&name, args.collect::<Result<_>>()?)
    }

    /// The functions that have a syntax of their own, and then all that is not supported.
    fn keyword_function(&mut self, expr: &Expr, env: &Env) -> Result<Expression> {
        const WHOLE: CeilFloorKind = CeilFloorKind::DateTimeField(DateTimeField::NoDateTime);
        let (name, args): (_, Vec<&Expr>) = match expr {
            Expr::Extract {
                field,
                syntax: _,
                expr,
            } => {
                let field = field.to_string().trim_matches('\'').to_lowercase();
                return functions::call(
                    "date_part",
                    vec![Expression::text(field), self.value(expr, env)?],
                );
            }
            Expr::Substring {
                expr,
                substring_from,
                substring_for,
                ..
            } => {
                let from = substring_from
                    .as_ref()
                    .map(|from| self.value(from, env))
                    .transpose()?;
                let mut args = vec![
                    self.value(expr, env)?,
                    from.unwrap_or(Expression::literal(1i64)),
                ];
                args.extend(self.values(substring_for.as_deref(), env)?);
                return functions::call("substr", args);
            }
            Expr::Ceil { expr, field } if *field == WHOLE => ("ceil", vec![expr]),
            Expr::Floor { expr, field } if *field == WHOLE => ("floor", vec![expr]),
            Expr::Position { expr, r#in } => ("strpos", vec![r#in, expr]),
            Expr::Trim {
                trim_where,
                trim_what,
                expr,
                trim_characters,
            } => {
                let name = match trim_where {
                    Some(TrimWhereField::Leading) => "ltrim",
                    Some(TrimWhereField::Trailing) => "rtrim",
                    Some(TrimWhereField::Both) | None => "btrim",
                };
                let characters = trim_what
                    .as_deref()
                    .into_iter()
                    .chain(trim_characters.iter().flatten());
                (name, [&**expr].into_iter().chain(characters).collect())
            }
            Expr::Overlay {
                expr,
                overlay_what,
                overlay_from,
                overlay_for,
            } => (
                "overlay",
                [&**expr, overlay_what, overlay_from]
                    .into_iter()
                    .chain(overlay_for.as_deref())
                    .collect(),
            ),
            other => return Err(refusal(other)),
        };
        functions::call(name, self.values(args, env)?)
    }
}

fn refusal(expr: &Expr) -> Error {
    let (construct, hint) = match expr {
        Expr::AnyOp { .. } | Expr::AllOp { .. } => (
            "ANY or ALL in this form",
            Some("write `x = ANY (SELECT …)`, or `x IN (1, 2)`"),
        ),
        Expr::Like { .. } | Expr::ILike { .. } => ("LIKE ANY", Some("use OR")),
        Expr::SimilarTo { .. } => (
            "SIMILAR TO",
            Some("use LIKE, or `~` with a regular expression"),
        ),
        Expr::RLike { .. } => ("REGEXP or RLIKE", Some("use `~` or regexp_like")),
        Expr::Collate { .. } => (
            "COLLATE",
            Some("text compares by code point; lower() ignores case"),
        ),
        Expr::Tuple(_) => ("a row value", Some("compare its parts one by one")),
        Expr::Convert { .. } => ("CONVERT", Some("use CAST")),
        Expr::Cast { .. } => ("CAST with FORMAT", None),
        Expr::AtTimeZone { .. } => ("AT TIME ZONE", None),
        Expr::GroupingSets(_) | Expr::Cube(_) | Expr::Rollup(_) => {
            ("a grouping set in this place", None)
        }
        Expr::OuterJoin(_) => ("`(+)`", Some("use LEFT JOIN")),
        Expr::Array(_) | Expr::Struct { .. } | Expr::Map(_) | Expr::Dictionary(_) => {
            ("an array, a map or a struct", None)
        }
        Expr::CompoundFieldAccess { .. } | Expr::JsonAccess { .. } => {
            ("access to a part of a value", None)
        }
        Expr::UnaryOp { op, .. } => {
            return Error::new(format!("the operator `{op}` is not supported"));
        }
        _ => ("this kind of expression", None),
    };
    let error = Error::new(format!("{construct} is not supported"));
    hint.into_iter().fold(error, Error::with_hint)
}

pub(super) fn comparison(op: &BinaryOperator) -> Option<Operator> {
    Some(match op {
        BinaryOperator::Eq => Operator::Eq,
        BinaryOperator::NotEq => Operator::NotEq,
        BinaryOperator::Lt => Operator::Lt,
        BinaryOperator::LtEq => Operator::LtEq,
        BinaryOperator::Gt => Operator::Gt,
        BinaryOperator::GtEq => Operator::GtEq,
        BinaryOperator::Spaceship => Operator::IsNotDistinctFrom,
        _ => return None,
    })
}

fn is_arithmetic(op: &BinaryOperator) -> bool {
    use BinaryOperator::*;
    matches!(op, Plus | Minus | Multiply | Divide | Modulo)
}

fn is_concatenation(expr: &Expr) -> bool {
    matches!(expr, Expr::BinaryOp { op, .. } if *op == BinaryOperator::StringConcat)
}

fn binary(op: &BinaryOperator, left: Expression, right: Expression) -> Result<Expression> {
    let regex = |op| operators::matching(Op::Binary(op), left.clone(), right.clone());
    let arithmetic = match op {
        BinaryOperator::Plus => Operator::Plus,
        BinaryOperator::Minus => Operator::Minus,
        BinaryOperator::Multiply => Operator::Multiply,
        BinaryOperator::Divide => Operator::Divide,
        BinaryOperator::Modulo => Operator::Modulo,
        BinaryOperator::BitwiseAnd => Operator::BitwiseAnd,
        BinaryOperator::BitwiseOr => Operator::BitwiseOr,
        BinaryOperator::StringConcat => return operators::concatenate(left, right),
        BinaryOperator::PGRegexMatch => return regex(Operator::RegexMatch),
        BinaryOperator::PGRegexIMatch => return regex(Operator::RegexIMatch),
        BinaryOperator::PGRegexNotMatch => return Ok(regex(Operator::RegexMatch)?.not()),
        BinaryOperator::PGRegexNotIMatch => return Ok(regex(Operator::RegexIMatch)?.not()),
        other => {
            let op = comparison(other)
                .ok_or_else(|| Error::new(format!("the operator `{other}` is not supported")))?;
            return operators::compare(op, left, right);
        }
    };
    operators::arithmetic(arithmetic, left, right)
}

/// A `LIKE` pattern in which the backslash escapes `%`, `_` and itself, and nothing else.
fn with_backslashes(pattern: Expression, escape: Option<Expression>) -> Result<Expression> {
    let mut escapes = escape
        .as_ref()
        .map_or(Some("\\"), Expression::as_text)
        .unwrap_or("??")
        .chars();
    let (escape, None) = (escapes.next(), escapes.next()) else {
        return Err(Error::new("ESCAPE takes one character in quotes"));
    };
    let Some(text) = pattern.as_text() else {
        return match escape {
            Some('\\') => Ok(pattern),
            _ => Err(Error::new(
                "ESCAPE with a computed pattern is not supported",
            )),
        };
    };
    let mut result = String::new();
    let mut chars = text.chars();
    while let Some(next) = chars.next() {
        let escaped = Some(next) == escape;
        let next = if escaped {
            chars.next().unwrap_or(next)
        } else {
            next
        };
        if next == '\\' || escaped && matches!(next, '%' | '_') {
            result.push('\\');
        }
        result.push(next);
    }
    Ok(Expression::text(result))
}
