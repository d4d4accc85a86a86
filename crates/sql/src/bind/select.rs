//! Select lists, and the outermost query.

use sqlparser::ast::{
    Expr, FunctionArg, FunctionArgExpr, FunctionArguments, Query, Select, SelectItem,
    SelectItemQualifiedWildcardKind, SetExpr, Spanned,
};
use sqlparser::tokenizer::Span;

use super::aggregates::aggregate_function;
use super::relation::{Relation, ctes};
use super::scope::{Column, Env, Scope};
use super::wanted::Wanted;
use super::{Binder, order};
use crate::error::{Error, Result};
use crate::names::Name;
use crate::scalar::Expression;
use crate::syntax::refuse::select_keyword;
use crate::{BoundQuery, Function, TableInfo};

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

    pub fn is_aggregate(&self) -> bool {
        matches!(self.value, Value::Aggregate(..))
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
}

fn check_width(items: &[Item], span: Span) -> Result<()> {
    if items.len() > crate::limits::COLUMNS {
        return Err(
            crate::limits::exceeded(crate::limits::COLUMNS, "columns in one SELECT").at(span),
        );
    }
    Ok(())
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
