//! Literals and the names of types. DataFusion reads the many spellings of intervals and types.

use std::sync::Arc;

use arrow::datatypes::{DataType, TimeUnit};
use datafusion_common::config::ConfigOptions;
use datafusion_common::{DFSchema, ScalarValue, TableReference, plan_err};
use datafusion_expr::planner::ContextProvider;
use datafusion_expr::{AggregateUDF, HigherOrderUDF, ScalarUDF, TableSource, WindowUDF};
use datafusion_sql::planner::{PlannerContext, SqlToRel};
use sqlparser::ast::{self, CastKind, Expr, Value};

use crate::error::{Error, Result};
use crate::scalar::{Expression, SETTINGS, types};

pub(super) fn value(value: &Value) -> Result<Expression> {
    match value {
        Value::Null => Ok(Expression::literal(ScalarValue::Null)),
        Value::Boolean(truth) => Ok(Expression::literal(*truth)),
        Value::Number(digits, false) => types::number(&digits.replace('_', ""))
            .map(Expression::literal)
            .ok_or_else(|| Error::new(format!("the number {digits} is out of range"))),
        Value::SingleQuotedString(text)
        | Value::EscapedStringLiteral(text)
        | Value::UnicodeStringLiteral(text)
        | Value::NationalStringLiteral(text) => Ok(Expression::text(text)),
        Value::DollarQuotedString(text) => Ok(Expression::text(&text.value)),
        Value::HexStringLiteral(_) => planned(Expr::value(value.clone())),
        Value::Placeholder(_) => {
            Err(Error::new("a parameter is not supported").with_hint("write its value"))
        }
        _ => Err(Error::new("this kind of literal is not supported")),
    }
}

pub(super) fn interval(interval: &ast::Interval) -> Result<Expression> {
    planned(Expr::Interval(interval.clone())).map_err(|_| {
        Error::new(format!("`{interval}` is not an interval that can be read"))
            .with_hint("write it as INTERVAL '3 days' or INTERVAL '1 hour 30 minutes'")
    })
}

pub(crate) fn data_type(name: &ast::DataType) -> Result<DataType> {
    let unknown = || Error::new(format!("the type {name} is not supported"));
    let cast = Expr::Cast {
        kind: CastKind::Cast,
        expr: Box::new(Expr::value(Value::Null)),
        data_type: match name {
            ast::DataType::Array(_) | ast::DataType::Struct(..) => {
                return Err(Error::new("an array or struct type is not supported"));
            }
            ast::DataType::Datetime(_) => return Ok(types::TIMESTAMP),
            other => other.clone(),
        },
        format: None,
    };
    let Ok(datafusion_expr::Expr::Cast(cast)) = plan(cast) else {
        return Err(unknown());
    };
    Ok(match (cast.field.data_type(), name) {
        (text, _) if types::is_text(text) => types::TEXT,
        (DataType::Binary, _) => DataType::BinaryView,
        (
            DataType::Timestamp(..),
            ast::DataType::Timestamp(_, ast::TimezoneInfo::Tz | ast::TimezoneInfo::WithTimeZone),
        ) => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        (DataType::Timestamp(..), ast::DataType::Timestamp(None, _)) => types::TIMESTAMP,
        (other, _) => other.clone(),
    })
}

fn planned(literal: Expr) -> Result<Expression> {
    match plan(literal)? {
        datafusion_expr::Expr::Literal(value, _) => Ok(Expression::literal(value)),
        _ => Err(Error::new("this kind of literal is not supported")),
    }
}

fn plan(expr: Expr) -> Result<datafusion_expr::Expr> {
    Ok(SqlToRel::new(&NoCatalog).sql_to_expr(
        expr,
        &DFSchema::empty(),
        &mut PlannerContext::new(),
    )?)
}

/// Literals name no table and no function.
struct NoCatalog;

impl ContextProvider for NoCatalog {
    fn get_table_source(
        &self,
        name: TableReference,
    ) -> datafusion_common::Result<Arc<dyn TableSource>> {
        plan_err!("there is no table `{name}`")
    }
    fn get_function_meta(&self, _: &str) -> Option<Arc<ScalarUDF>> {
        None
    }
    fn get_higher_order_meta(&self, _: &str) -> Option<Arc<HigherOrderUDF>> {
        None
    }
    fn get_aggregate_meta(&self, _: &str) -> Option<Arc<AggregateUDF>> {
        None
    }
    fn get_window_meta(&self, _: &str) -> Option<Arc<WindowUDF>> {
        None
    }
    fn get_variable_type(&self, _: &[String]) -> Option<DataType> {
        None
    }
    fn options(&self) -> &ConfigOptions {
        &SETTINGS
    }
    fn udf_names(&self) -> Vec<String> {
        Vec::new()
    }
    fn higher_order_function_names(&self) -> Vec<String> {
        Vec::new()
    }
    fn udaf_names(&self) -> Vec<String> {
        Vec::new()
    }
    fn udwf_names(&self) -> Vec<String> {
        Vec::new()
    }
}
