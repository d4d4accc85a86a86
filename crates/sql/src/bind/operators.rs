//! Operators, as the query's dialect reads them.

use datafusion_expr::Operator;
use sqlparser::ast::{BinaryOperator, Expr};

use super::Binder;
use super::scope::Env;
use crate::WrittenFor::{DuckDb, Sqlite};
use crate::dialect::{Operand, patterns, sqlite};
use crate::error::{Error, Result};
use crate::names::Name;
use crate::scalar::{Expression, Op, operators};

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

fn is_cast(expr: &Expr) -> bool {
    match expr {
        Expr::Nested(inner) => is_cast(inner),
        other => matches!(other, Expr::Cast { .. }),
    }
}

impl Binder<'_> {
    /// A value that is no `CAST`, as one side of a comparison.
    pub fn as_operand(&self, value: Expression) -> Operand {
        let declared = value.peel().as_input().is_some() && !self.is_measure(&value);
        Operand { value, declared }
    }

    pub fn operand(&mut self, expr: &Expr, env: &Env) -> Result<Operand> {
        let value = self.value(expr, env)?;
        let mut operand = self.as_operand(value);
        operand.declared |= is_cast(expr);
        Ok(operand)
    }

    pub fn compare(&self, op: Operator, left: Operand, right: Operand) -> Result<Expression> {
        let [left, right] = self.dialect().compared(op, [left, right])?;
        operators::compare(op, left, right)
    }

    /// A comparison, of which SQLite lets either side say `COLLATE NOCASE`.
    pub fn test(
        &mut self,
        op: Operator,
        left: &Expr,
        right: &Expr,
        env: &Env,
    ) -> Result<Expression> {
        let mut any_case = false;
        let [left, right] = [left, right].map(|side| match side {
            Expr::Collate { expr, collation }
                if self.manner.written_for == Some(Sqlite)
                    && Name::dotted(collation).is("nocase") =>
            {
                any_case = true;
                &**expr
            }
            plain => plain,
        });
        let sides = [self.operand(left, env)?, self.operand(right, env)?];
        let [left, right] = self.dialect().compared(op, sides)?.map(|side| {
            match any_case && crate::types::is_text(side.data_type()) {
                true => sqlite::lower(side),
                false => side,
            }
        });
        operators::compare(op, left, right)
    }

    pub fn in_list(&mut self, expr: &Expr, list: &[Expr], env: &Env) -> Result<Expression> {
        let left = self.operand(expr, env)?;
        let mut pairs = Vec::new();
        for item in list {
            let item = Operand {
                value: self.value(item, env)?,
                declared: false,
            };
            pairs.push(
                self.dialect()
                    .compared(Operator::Eq, [left.clone(), item])?,
            );
        }
        let lists = pairs.chunk_by(|[a, _], [b, _]| a == b).map(|run| {
            let items = run.iter().map(|[_, item]| item.clone());
            operators::in_list(run[0][0].clone(), items.collect())
        });
        Ok(Expression::connect(
            Op::Or,
            lists.collect::<Result<Vec<_>>>()?,
        ))
    }

    /// Any operator but `AND` and `OR`.
    pub fn binary(
        &mut self,
        left: &Expr,
        op: &BinaryOperator,
        right: &Expr,
        env: &Env,
    ) -> Result<Expression> {
        use BinaryOperator::*;
        let (written_for, dialect) = (self.manner.written_for, self.dialect());
        if let Some(op) = comparison(op) {
            return self.test(op, left, right, env);
        }
        if written_for.is_none()
            && is_arithmetic(op)
            && [left, right].into_iter().any(is_concatenation)
        {
            let message = format!("engines disagree on whether `||` or `{op}` comes first");
            return Err(Error::new(message).with_hint("add parentheses"));
        }
        let (left, right) = (self.value(left, env)?, self.value(right, env)?);
        let regex = |op| operators::matching(Op::Binary(op), left.clone(), right.clone());
        let like = |any_case| {
            let pattern = patterns::with_backslashes(right.clone(), dialect.escape())?;
            dialect.like(any_case, left.clone(), pattern)
        };
        let arithmetic = match op {
            Plus => Operator::Plus,
            Minus => Operator::Minus,
            Multiply => Operator::Multiply,
            Divide => Operator::Divide,
            Modulo => Operator::Modulo,
            BitwiseAnd => Operator::BitwiseAnd,
            BitwiseOr => Operator::BitwiseOr,
            DuckIntegerDivide if written_for == Some(DuckDb) => Operator::IntegerDivide,
            PGExp => return self.call("power", vec![left, right]),
            StringConcat => {
                return operators::concatenate(dialect.spelled(left), dialect.spelled(right));
            }
            Glob => return patterns::matches_whole(dialect.spelled(left), patterns::glob(&right)?),
            PGRegexMatch => return regex(Operator::RegexMatch),
            PGRegexIMatch => return regex(Operator::RegexIMatch),
            PGRegexNotMatch => return Ok(regex(Operator::RegexMatch)?.not()),
            PGRegexNotIMatch => return Ok(regex(Operator::RegexIMatch)?.not()),
            PGLikeMatch | PGILikeMatch => return like(*op == PGILikeMatch),
            PGNotLikeMatch | PGNotILikeMatch => return Ok(like(*op == PGNotILikeMatch)?.not()),
            other => {
                return Err(Error::new(format!(
                    "the operator `{other}` is not supported"
                )));
            }
        };
        if arithmetic == Operator::Divide {
            self.check_quotient([&left, &right])?;
        }
        dialect.arithmetic(arithmetic, left, right)
    }

    /// SQLite's sum of text is an integer if all the text is, and then `/` cuts the fraction off.
    fn check_quotient(&self, sides: [&Expression; 2]) -> Result<()> {
        let is_loose = |side: &Expression| {
            let mut calls = self.level.calls.iter();
            calls.any(|(slot, call)| {
                call.construct.name == "SUM"
                    && sqlite::is_either(&call.argument)
                    && side.as_input() == Some(*slot)
            })
        };
        let whole = |side: &Expression| side.data_type().is_integer() || is_loose(side);
        if sides.into_iter().any(is_loose) && sides.into_iter().all(whole) {
            return Err(Error::new("`/` on a SUM of text is not supported")
                .with_hint("CAST the text AS INTEGER or AS REAL within the SUM"));
        }
        Ok(())
    }

    /// `LIKE`, `ILIKE` or `SIMILAR TO`, by the kind of `whole`.
    pub fn like(
        &mut self,
        whole: &Expr,
        [text, pattern]: [&Expr; 2],
        escape: Option<&Expr>,
        env: &Env,
    ) -> Result<Expression> {
        let dialect = self.dialect();
        let escape = escape.map(|escape| self.value(escape, env)).transpose()?;
        let escape = patterns::escape(escape, dialect.escape())?;
        let (text, pattern) = (self.value(text, env)?, self.value(pattern, env)?);
        match (whole, self.manner.written_for) {
            (Expr::SimilarTo { .. }, None | Some(Sqlite)) => {
                Err(Error::new("SIMILAR TO is not supported")
                    .with_hint("use LIKE, or `~` with a regular expression"))
            }
            (Expr::SimilarTo { .. }, Some(DuckDb)) => patterns::matches_whole(text, pattern),
            (Expr::SimilarTo { .. }, _) => {
                patterns::matches_whole(text, patterns::similar(&pattern, escape)?)
            }
            _ => {
                let pattern = patterns::with_backslashes(pattern, escape)?;
                dialect.like(matches!(whole, Expr::ILike { .. }), text, pattern)
            }
        }
    }
}
