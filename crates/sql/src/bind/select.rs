//! One `SELECT`, in the order in which its clauses take effect.

use sqlparser::ast::{
    Distinct, ExcludeSelectItem, Expr, FunctionArg, FunctionArgExpr, FunctionArguments,
    OrderByExpr, Select, SelectItem, SelectItemQualifiedWildcardKind, Spanned,
    WildcardAdditionalOptions,
};
use sqlparser::tokenizer::Span;

use super::aggregates::is_aggregate;
use super::scope::{Column, Env, Scope, no_column};
use super::{Attached, Binder, Level, Relation, attach, construct, order};
use crate::error::{Error, Result};
use crate::limits;
use crate::names::Name;
use crate::plan::{Cut, Lookup, Plan, Window, Windowed, slots_of};
use crate::scalar::Expression;

impl Binder<'_> {
    /// `keys` are those of the `ORDER BY` after it, which is `sorted` if it has an effect.
    pub fn select(
        &mut self,
        select: &Select,
        (keys, sorted): (&[OrderByExpr], bool),
        env: &Env,
    ) -> Result<Relation> {
        let own = Level {
            named_windows: select.named_window.clone(),
            ..Level::default()
        };
        let around = std::mem::replace(&mut self.level, own);
        let (mut plan, scope) = self.from(&select.from, env)?;
        let env = &env.with_scope(&scope);
        let items = self.items(select, &scope, env)?;
        let env = &env.with_aliases(&items);

        let mut later = std::mem::take(&mut self.level.lookups);
        let filter = select
            .selection
            .as_ref()
            .map(|expr| self.condition(expr, env))
            .transpose()?;
        self.check_plain(
            &filter,
            "WHERE",
            select.selection.as_ref().map_or(Span::empty(), Expr::span),
        )?;
        let sets = self.group_by(select, &items.columns, env)?;
        // An alias may bring a subquery of the select list into WHERE or GROUP BY.
        let early = slots_of(filter.iter().chain(sets.iter().flatten().flatten()));
        let is_early = |(kind, right, _): &Attached| match kind {
            Lookup::Mark { slot, .. } => early.contains(slot),
            _ => !right.outputs().is_disjoint(&early),
        };
        let needed = later.iter().rposition(is_early).map_or(0, |last| last + 1);
        plan = attach(
            plan,
            later
                .drain(..needed)
                .chain(std::mem::take(&mut self.level.lookups)),
        );
        plan = plan.filter(filter.into_iter().collect());
        self.level.lookups = later;

        let mut condition =
            |expr: &Option<Expr>| expr.as_ref().map(|e| self.condition(e, env)).transpose();
        let (mut having, mut qualify) = (condition(&select.having)?, condition(&select.qualify)?);
        self.check_unwindowed(
            &having,
            "HAVING",
            select.having.as_ref().map_or(Span::empty(), Expr::span),
        )?;
        let mut distinct_on = match &select.distinct {
            Some(Distinct::On(exprs)) => Some(
                exprs
                    .iter()
                    .map(|e| self.sort_value(e, &items.columns, env))
                    .collect::<Result<Vec<_>>>()?,
            ),
            _ => None,
        };
        let keys = if sorted || distinct_on.is_some() {
            keys
        } else {
            &[]
        };
        let mut order = self.order_by(keys, &items.columns, env)?;
        let mut columns = items.columns.clone();

        let (mut single, place) = (false, select.select_token.0.span);
        if sets.is_some() || having.is_some() || !self.level.calls.is_empty() {
            single = sets.is_none() && having.is_none() && qualify.is_none();
            let listed = columns
                .iter_mut()
                .map(|column| (&mut column.value, column.span));
            let others = having
                .iter_mut()
                .chain(&mut qualify)
                .chain(distinct_on.iter_mut().flatten());
            let others = others.chain(order.iter_mut().map(|key| &mut key.by.value));
            plan = self.group(
                plan,
                sets,
                listed.chain(others.map(|value| (value, place))).collect(),
            )?;
        } else if let Some((_, args)) = self.level.groupings.first() {
            let name = self.draft.text(&args[0]);
            return Err(Error::new(format!("GROUPING needs `{name}` in GROUP BY")).at(place));
        }

        let Level {
            lookups,
            totals,
            mut windows,
            ..
        } = std::mem::replace(&mut self.level, around);
        plan = attach(plan, lookups).filter(having.into_iter().collect());
        // A filter on a row's number can cut only the window that comes last.
        windows.sort_by_key(|window| {
            matches!(
                window.functions[..],
                [(_, Windowed::RowNumber | Windowed::Rank)]
            )
        });
        plan = windows
            .into_iter()
            .fold(plan, Plan::window)
            .filter(qualify.into_iter().collect());
        if let Some(partition) = distinct_on {
            plan = plan.window(Window {
                partition,
                order: order::plain(&order),
                functions: Vec::new(),
                cut: Some(Cut {
                    skip: 0,
                    end: 1,
                    with_ties: false,
                }),
                construct: construct("DISTINCT ON", place),
            });
        }
        let distinct = select.distinct == Some(Distinct::Distinct) && !single;
        Ok(Relation {
            plan,
            columns,
            order,
            distinct,
            single,
            totals,
        })
    }

    /// Refuses an aggregate or a window function in a clause that comes before them.
    pub fn check_plain<'v>(
        &self,
        values: impl IntoIterator<Item = &'v Expression> + Clone,
        clause: &str,
        span: Span,
    ) -> Result<()> {
        let slots = slots_of(values.clone());
        let calls = self.level.calls.iter().map(|(slot, _)| slot);
        if calls
            .chain(self.level.groupings.iter().map(|(slot, _)| slot))
            .any(|slot| slots.contains(slot))
        {
            let error = Error::new(format!("an aggregate cannot stand in {clause}")).at(span);
            return Err(error.with_hint("filter groups with HAVING, or compute it in a subquery"));
        }
        self.check_unwindowed(values, clause, span)
    }

    pub fn check_unwindowed<'v>(
        &self,
        values: impl IntoIterator<Item = &'v Expression>,
        clause: &str,
        span: Span,
    ) -> Result<()> {
        let (slots, mut functions) = (
            slots_of(values),
            self.level.windows.iter().flat_map(|w| &w.functions),
        );
        if functions.any(|(slot, _)| slots.contains(slot)) {
            let error = Error::new(format!("a window function cannot stand in {clause}")).at(span);
            return Err(error.with_hint("filter it with QUALIFY, or compute it in a subquery"));
        }
        Ok(())
    }

    /// The select list, with `*` written out. An item may use the alias of an earlier one.
    fn items(&mut self, select: &Select, scope: &Scope, env: &Env) -> Result<Scope> {
        let mut items = Scope::default();
        for item in &select.projection {
            let (span, env) = (item.span(), &env.with_aliases(&items));
            let mut one = |expr, name: Option<&str>| {
                let name = name.map_or_else(|| default_name(expr, env), str::to_owned);
                Ok::<_, Error>(vec![Column::new(&name, self.value(expr, env)?)])
            };
            let columns = match item {
                SelectItem::UnnamedExpr(expr) => one(expr, None)?,
                SelectItem::ExprWithAlias { expr, alias } => one(expr, Some(&alias.value))?,
                SelectItem::Wildcard(_) if scope.columns.is_empty() => {
                    return Err(Error::new("`*` needs a FROM").at(span));
                }
                SelectItem::Wildcard(options) => without(&scope.columns, options)?,
                SelectItem::QualifiedWildcard(
                    SelectItemQualifiedWildcardKind::ObjectName(path),
                    options,
                ) if let Some(table) = path.0.last().and_then(|part| part.as_ident()) => {
                    without(env.source(&table.into())?, options)?
                }
                _ => return Err(Error::unsupported("this kind of select item", span)),
            };
            items
                .columns
                .extend(columns.into_iter().map(|column| Column { span, ..column }));
            if items.columns.len() > limits::COLUMNS {
                return Err(limits::exceeded(limits::COLUMNS, "columns in one SELECT").at(span));
            }
        }
        if items.columns.is_empty() {
            return Err(Error::unsupported(
                "SELECT without columns",
                select.select_token.0.span,
            ));
        }
        self.draft.spend(items.columns.len())?;
        Ok(items)
    }
}

/// The columns of a `*`, less those after `EXCLUDE` or `EXCEPT`.
fn without(columns: &[Column], options: &WildcardAdditionalOptions) -> Result<Vec<Column>> {
    let mut names: Vec<Name> = match &options.opt_exclude {
        Some(ExcludeSelectItem::Single(name)) => vec![Name::dotted(name)],
        Some(ExcludeSelectItem::Multiple(names)) => names.iter().map(Name::dotted).collect(),
        None => Vec::new(),
    };
    let excepted = options.opt_except.iter();
    names.extend(
        excepted
            .flat_map(|e| [&e.first_element].into_iter().chain(&e.additional_elements))
            .map(Name::from),
    );
    if let Some(name) = names
        .iter()
        .find(|name| !columns.iter().any(|column| name.is(&column.name)))
    {
        return Err(no_column(
            name,
            format!("there is no column `{}`", name.text),
            columns,
        ));
    }
    Ok(columns
        .iter()
        .filter(|column| !names.iter().any(|name| name.is(&column.name)))
        .cloned()
        .collect())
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
        Expr::CompoundIdentifier(path)
            if column(expr).is_none()
                && let Some(field) = path.last() =>
        {
            field.value.clone()
        }
        Expr::Function(call) if is_aggregate(call) || call.over.is_some() => {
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
