//! Select lists, groups and aggregates, and the outermost query.

use arrow::datatypes::DataType;
use sqlparser::ast::{
    self, Distinct, DuplicateTreatment, Expr, FunctionArg, FunctionArgExpr, FunctionArguments,
    GroupByExpr, Query, Select, SelectItem, SelectItemQualifiedWildcardKind, SetExpr, Spanned,
};
use sqlparser::tokenizer::Span;

use super::branch::Wanted;
use super::relation::{Relation, ctes};
use super::scope::{Column, Env, Scope};
use super::{Binder, order};
use crate::error::{Error, Result};
use crate::names::{Name, Names};
use crate::scalar::{Expression, types};
use crate::syntax::refuse::select_keyword;
use crate::{Aggregate, BoundQuery, Function, Output, Selected, TableInfo};

/// An entry of a select list, with `*` written out.
pub(super) struct Item {
    pub name: String,
    pub value: Value,
    pub span: Span,
}

#[derive(Clone, PartialEq)]
pub(super) enum Value {
    Plain(Expression),
    Aggregate(Function, Option<Expression>),
}

pub(crate) fn sql(query: &Query, tables: &[TableInfo]) -> Result<BoundQuery> {
    let mut binder = Binder::new(tables);
    let outermost = Env::default();
    let env = outermost.with_ctes(ctes(query));
    let place = select_keyword(&query.body);
    let (rows, scope, items, groups) = if let SetExpr::Select(select) = &*query.body {
        let (rows, scope) = binder.rows(select, &env)?;
        let env = env.with_scope(&scope);
        let items = binder.items(select, &scope, &env)?;
        let groups = binder.groups(select, &items, &env)?;
        binder.check_aggregates(select, &items, &groups)?;
        (rows, scope, items, groups)
    } else {
        let Relation { rows, columns } = binder.body(&query.body, &env)?;
        let items = columns
            .iter()
            .map(|column| Item::of(column, place))
            .collect();
        (rows, Scope::new(None, columns), items, Vec::new())
    };

    let mut wanted = Wanted::default();
    if items.iter().any(Item::is_aggregate) {
        wanted.head = groups;
    }
    let outputs = wanted.select(&items);
    let order_by = binder.order_by(query, &items, &outputs, &wanted, &env.with_scope(&scope))?;
    let (limit, offset) = order::limit(query)?;
    let bound = binder
        .finish(&rows, &wanted, outputs)
        .map_err(|error| error.at(place))?;
    Ok(BoundQuery {
        order_by,
        limit,
        offset,
        ..bound
    })
}

impl Item {
    fn of(column: &Column, span: Span) -> Self {
        Self {
            name: column.name.clone(),
            value: Value::Plain(column.value.clone()),
            span,
        }
    }

    fn is_aggregate(&self) -> bool {
        matches!(self.value, Value::Aggregate(..))
    }
}

impl Wanted {
    /// Asks for the items' values, each distinct one once, and names them distinctly.
    pub fn select(&mut self, items: &[Item]) -> Vec<Output> {
        let mut names = Names::default();
        let outputs = items.iter().map(|item| {
            let value = self.find(&item.value).unwrap_or_else(|| match &item.value {
                Value::Plain(value) => {
                    self.head.push(value.clone());
                    Selected::Column(self.head.len() - 1)
                }
                Value::Aggregate(function, argument) => {
                    self.aggregates.push((*function, argument.clone()));
                    Selected::Aggregate(self.aggregates.len() - 1)
                }
            });
            Output {
                name: names.claim(&item.name),
                value,
            }
        });
        outputs.collect()
    }

    pub fn find(&self, value: &Value) -> Option<Selected> {
        match value {
            Value::Plain(value) => self
                .head
                .iter()
                .position(|column| column == value)
                .map(Selected::Column),
            Value::Aggregate(function, argument) => (self.aggregates.iter())
                .position(|(f, a)| f == function && a == argument)
                .map(Selected::Aggregate),
        }
    }

    pub fn aggregate_types(&self) -> Vec<Aggregate> {
        let typed = self
            .aggregates
            .iter()
            .map(|(function, argument)| Aggregate {
                function: *function,
                data_type: argument
                    .as_ref()
                    .map_or(DataType::Null, |argument| argument.data_type().clone()),
            });
        typed.collect()
    }
}

pub(super) fn aggregate_function(call: &ast::Function) -> Option<Function> {
    match Name::dotted(&call.name).text.to_lowercase().as_str() {
        "count" => Some(Function::Count),
        "sum" => Some(Function::Sum),
        "min" => Some(Function::Min),
        "max" => Some(Function::Max),
        _ => None,
    }
}

impl Binder<'_> {
    pub fn items(&mut self, select: &Select, scope: &Scope, env: &Env) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        for item in &select.projection {
            let span = item.span();
            let (expr, name) = match item {
                SelectItem::UnnamedExpr(expr) => (expr, default_name(expr, env)),
                SelectItem::ExprWithAlias { expr, alias } => (expr, alias.value.clone()),
                SelectItem::Wildcard(_) => {
                    items.extend(scope.columns.iter().map(|column| Item::of(column, span)));
                    check_width(&items, span)?;
                    continue;
                }
                SelectItem::QualifiedWildcard(
                    SelectItemQualifiedWildcardKind::ObjectName(path),
                    _,
                ) if let Some(table) = path.0.last().and_then(|part| part.as_ident()) => {
                    items.extend(
                        env.source(&table.into())?
                            .iter()
                            .map(|column| Item::of(column, span)),
                    );
                    check_width(&items, span)?;
                    continue;
                }
                _ => return Err(Error::unsupported("this kind of select item", span)),
            };
            items.push(Item {
                name,
                value: self.item(expr, env)?,
                span,
            });
            check_width(&items, span)?;
        }
        self.spend(items.len())?;
        Ok(items)
    }

    /// A value that may be an aggregate as a whole.
    pub fn item(&mut self, expr: &Expr, env: &Env) -> Result<Value> {
        match expr {
            Expr::Nested(inner) => self.item(inner, env),
            Expr::Function(call) if let Some(function) = aggregate_function(call) => {
                let argument = self
                    .argument(function, call, env)
                    .map_err(|error| error.at(expr.span()))?;
                Ok(Value::Aggregate(function, argument))
            }
            plain => self.value(plain, env).map(Value::Plain),
        }
    }

    fn argument(
        &mut self,
        function: Function,
        call: &ast::Function,
        env: &Env,
    ) -> Result<Option<Expression>> {
        let name = call.name.to_string().to_uppercase();
        let wrong = || Error::new(format!("{name} takes one argument"));
        let FunctionArguments::List(list) = &call.args else {
            return Err(wrong());
        };
        let counts_rows = matches!(function, Function::Count | Function::Sum);
        if counts_rows && list.duplicate_treatment == Some(DuplicateTreatment::Distinct) {
            return Err(Error::new(format!("{name}(DISTINCT …) is not supported")));
        }
        let value = match &list.args[..] {
            [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)] if function == Function::Count => {
                return Ok(None);
            }
            [FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))] => self.value(argument, env)?,
            _ => return Err(wrong()),
        };
        let wide = match (function, value.data_type()) {
            (Function::Count, _) if value.as_literal().is_some_and(|value| !value.is_null()) => {
                return Ok(None);
            }
            (Function::Sum, DataType::Decimal32(p, s) | DataType::Decimal64(p, s)) => {
                DataType::Decimal128(*p, *s)
            }
            (Function::Sum, DataType::UInt64) => DataType::Decimal128(20, 0),
            (Function::Sum, integer) if integer.is_integer() => DataType::Int64,
            (Function::Sum, float) if float.is_floating() => DataType::Float64,
            (Function::Sum, other) if !other.is_numeric() && !other.is_null() => {
                return Err(Error::new(format!(
                    "SUM needs numbers, but this is {}",
                    types::describe(other)
                ))
                .with_hint("CAST it, or TRY_CAST to skip what is not a number"));
            }
            (_, other) => other.clone(),
        };
        Ok(Some(value.coerce(&wide)))
    }

    /// The distinct `GROUP BY` expressions, having checked that they settle each selected value.
    pub fn groups(
        &mut self,
        select: &Select,
        items: &[Item],
        env: &Env,
    ) -> Result<Vec<Expression>> {
        let plain = |item: &Item| match &item.value {
            Value::Plain(value) => Ok(value.clone()),
            Value::Aggregate(..) => Err(Error::new("cannot group by an aggregate").at(item.span)),
        };
        let listed: Vec<_> = match &select.group_by {
            GroupByExpr::All(_) => items.iter().filter_map(|item| plain(item).ok()).collect(),
            GroupByExpr::Expressions(exprs, _) => {
                let groups = exprs.iter().map(|expr| {
                    // A column of the tables wins over an alias, as in standard SQL.
                    let is_column = matches!(expr, Expr::Identifier(name) if matches!(env.find(&name.into()), Ok(Some(_))));
                    match order::item_meant(expr, items)? {
                        Some(position) if !is_column => plain(&items[position]),
                        _ => self.value(expr, env),
                    }
                });
                groups.collect::<Result<_>>()?
            }
        };
        let mut seen = std::collections::HashSet::new();
        let groups: Vec<_> = listed
            .into_iter()
            .filter(|group| seen.insert(group.clone()))
            .collect();
        if groups.is_empty() && !items.iter().any(Item::is_aggregate) {
            return Ok(groups);
        }
        let loose = |item: &&Item| matches!(&item.value, Value::Plain(value) if !is_grouped(value, &groups));
        match items.iter().find(loose) {
            Some(item) => Err(Error::new(format!(
                "`{}` is neither grouped nor aggregated",
                item.name
            ))
            .at(item.span)
            .with_hint("add it to GROUP BY")),
            None => Ok(groups),
        }
    }

    fn check_aggregates(
        &self,
        select: &Select,
        items: &[Item],
        groups: &[Expression],
    ) -> Result<()> {
        if !items.iter().any(Item::is_aggregate) {
            return Ok(());
        }
        let counts = |item: &Item| {
            matches!(
                item.value,
                Value::Aggregate(Function::Count | Function::Sum, _)
            )
        };
        if let Some((construct, span)) = self.changes_counts.filter(|_| items.iter().any(counts)) {
            return Err(
                Error::unsupported(format!("COUNT or SUM over {construct}"), span)
                    .with_hint("it changes how often a row counts; MIN and MAX work here"),
            );
        }
        if let Some(constant) = items
            .iter()
            .find(|item| groups.is_empty() && !item.is_aggregate())
        {
            return Err(Error::unsupported(
                "a constant beside aggregates without GROUP BY",
                constant.span,
            )
            .with_hint("leave it out, or group by it"));
        }
        let selected = |group: &Expression| {
            items
                .iter()
                .any(|item| item.value == Value::Plain(group.clone()))
        };
        if select.distinct == Some(Distinct::Distinct) && !groups.iter().all(selected) {
            return Err(
                Error::unsupported("DISTINCT over aggregates", select.select_token.0.span)
                    .with_hint("select all that is in GROUP BY"),
            );
        }
        Ok(())
    }
}

fn check_width(items: &[Item], span: Span) -> Result<()> {
    if items.len() > crate::limits::COLUMNS {
        return Err(
            crate::limits::exceeded(crate::limits::COLUMNS, "columns in one SELECT").at(span),
        );
    }
    Ok(())
}

fn is_grouped(value: &Expression, groups: &[Expression]) -> bool {
    groups.contains(value)
        || value.as_input().is_none() && value.args().iter().all(|arg| is_grouped(arg, groups))
}

/// A column keeps its own name, `sum(total)` is `sum_total`, and all else is named by its text.
fn default_name(expr: &Expr, env: &Env) -> String {
    let column = |expr: &Expr| match expr {
        Expr::Identifier(name) => env.column(std::slice::from_ref(name)).ok(),
        Expr::CompoundIdentifier(path) => env.column(path).ok(),
        _ => None,
    };
    match expr {
        Expr::Nested(inner) => default_name(inner, env),
        Expr::Function(call) if aggregate_function(call).is_some() => {
            let function = Name::dotted(&call.name).text.to_lowercase();
            if let FunctionArguments::List(list) = &call.args
                && let [FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))] = &list.args[..]
                && let Some(column) = column(argument)
            {
                return format!("{function}_{}", column.name);
            }
            function
        }
        other => column(other).map_or_else(|| other.to_string(), |column| column.name.clone()),
    }
}
