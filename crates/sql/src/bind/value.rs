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
use crate::WrittenFor;
use crate::error::{Error, Result};
use crate::names::{NAME_OR_TEXT, Name};
use crate::scalar::{Expression, Op, operators};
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
        let condition = self.dialect().condition(self.value(expr, env)?);
        condition.map_err(|error| error.at(expr.span()))
    }

    pub fn call(&self, name: &str, args: Vec<Expression>) -> Result<Expression> {
        self.dialect().call(name, args, self.manner.clock)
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
            Expr::Identifier(name) => match env.column(std::slice::from_ref(name)) {
                Err(_)
                    if name.quote_style == Some(NAME_OR_TEXT)
                        && env.find(&name.into())?.is_none() =>
                {
                    Ok(Expression::text(&name.value))
                }
                column => Ok(column?.value.clone()),
            },
            Expr::CompoundIdentifier(path) => self.path(path, env),
            Expr::Nested(inner) => self.value(inner, env),
            Expr::Value(value) => Ok(self.dialect().literal(literal::value(&value.value)?)),
            Expr::Interval(interval) => self.interval(interval, env),
            // To SQLite this is a column and its alias.
            Expr::TypedString(_) if self.manner.written_for == Some(WrittenFor::Sqlite) => {
                Err(Error::new("a type before a text is not SQLite's SQL")
                    .with_hint("write the text alone"))
            }
            Expr::TypedString(ast::TypedString {
                data_type,
                value,
                uses_odbc_syntax: _,
            }) => self
                .dialect()
                .cast(Op::Cast, literal::value(&value.value)?, data_type),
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
                self.dialect().cast(op, self.value(expr, env)?, data_type)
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
            Expr::BinaryOp { left, op, right } => self.binary(left, op, right, env),
            Expr::UnaryOp {
                op: UnaryOperator::Not,
                expr,
            } => Ok(self.boolean(expr, env)?.not()),
            Expr::UnaryOp {
                op: UnaryOperator::Minus,
                expr,
            } => {
                let value = self.value(expr, env)?;
                match self.manner.written_for == Some(WrittenFor::Sqlite) {
                    true => {
                        self.dialect()
                            .arithmetic(Operator::Minus, Expression::literal(0i64), value)
                    }
                    false => operators::negative(value),
                }
            }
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
            Expr::IsDistinctFrom(a, b) => self.test(Operator::IsDistinctFrom, a, b, env),
            Expr::IsNotDistinctFrom(a, b) => self.test(Operator::IsNotDistinctFrom, a, b, env),
            Expr::InList {
                expr,
                list,
                negated,
            } => Ok(negate(self.in_list(expr, list, env)?, *negated)),
            Expr::AnyOp {
                left,
                compare_op: BinaryOperator::Eq,
                right,
                ..
            } if let Expr::Array(list) = &**right => self.in_list(left, &list.elem, env),
            Expr::AllOp {
                left,
                compare_op: BinaryOperator::NotEq,
                right,
            } if let Expr::Array(list) = &**right => Ok(self.in_list(left, &list.elem, env)?.not()),
            Expr::Between {
                expr,
                negated,
                low,
                high,
            } => {
                let value = self.operand(expr, env)?;
                let (low, high) = (self.operand(low, env)?, self.operand(high, env)?);
                let above = self.compare(Operator::GtEq, value.clone(), low)?;
                let below = self.compare(Operator::LtEq, value, high)?;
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
            }
            | Expr::SimilarTo {
                negated,
                expr: text,
                pattern,
                escape_char,
            } => {
                let matches = self.like(expr, [text, pattern], escape_char.as_deref(), env)?;
                Ok(negate(matches, *negated))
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

    /// `INTERVAL '3 days'`, or `INTERVAL (n) DAY`.
    fn interval(&mut self, interval: &ast::Interval, env: &Env) -> Result<Expression> {
        let unsigned = match &*interval.value {
            Expr::UnaryOp { expr, .. } => expr,
            plain => plain,
        };
        if matches!(unsigned, Expr::Value(_)) {
            return literal::interval(interval);
        }
        let count = self.value(&interval.value, env)?;
        if interval.leading_field.is_none() || !count.data_type().is_integer() {
            return Err(
                Error::new("an INTERVAL that is not a literal is not supported")
                    .with_hint("write it as INTERVAL '3 days', or as n * INTERVAL '1 day'"),
            );
        }
        let value = Box::new(Expr::value(ast::Value::SingleQuotedString("1".into())));
        let one = literal::interval(&ast::Interval {
            value,
            ..interval.clone()
        })?;
        operators::arithmetic(Operator::Multiply, one, count)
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
            .map(|operand| self.operand(operand, env))
            .transpose()?;
        let conditions = arms.iter().map(|arm| match &operand {
            Some(operand) => {
                let other = self.operand(&arm.condition, env)?;
                self.compare(Operator::Eq, operand.clone(), other)
            }
            None => self.boolean(&arm.condition, env),
        });
        let conditions = conditions.collect::<Result<_>>()?;
        let mut results = self.values(arms.iter().map(|arm| &arm.result).chain(otherwise), env)?;
        results.resize(arms.len() + 1, Expression::literal(ScalarValue::Null));
        operators::case(conditions, &self.dialect().alternatives(results)?)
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
                None => self.call(&name, Vec::new()),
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
        let args = args.collect::<Result<_>>()?;
        self.call(&name, args)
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
                let args = vec![Expression::text(field), self.value(expr, env)?];
                return self.call("date_part", args);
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
                return self.call("substr", args);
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
        let args = self.values(args, env)?;
        self.call(name, args)
    }
}

fn refusal(expr: &Expr) -> Error {
    let (construct, hint) = match expr {
        Expr::AnyOp { .. } | Expr::AllOp { .. } => (
            "ANY or ALL in this form",
            Some("write `x = ANY (SELECT …)`, or `x IN (1, 2)`"),
        ),
        Expr::Like { .. } | Expr::ILike { .. } => ("LIKE ANY", Some("use OR")),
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
