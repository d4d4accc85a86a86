//! Refuses, by name and position, the clauses that binding does not know.
//!
//! The parser accepts the SQL of many engines. Each node is taken apart field by field here, so
//! that a clause which a later version of it adds stops the build and is never ignored.

mod from;

use std::ops::ControlFlow;

use sqlparser::ast::*;
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan};

use crate::error::{Error, Result};

pub(super) fn unsupported(query: &Query, tokens: &[TokenWithSpan]) -> Result<()> {
    query
        .visit(&mut Checker {
            tokens,

            cuts_unsorted: query.order_by.is_none()
                && (query.limit_clause.is_some() || query.fetch.is_some()),
        })
        .break_value()
        .map_or(Ok(()), Err)
}

struct Checker<'a> {
    tokens: &'a [TokenWithSpan],
    /// Whether the outermost query has a `LIMIT` or the like, and no `ORDER BY`.
    cuts_unsorted: bool,
}

impl Visitor for Checker<'_> {
    type Break = Error;

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<Error> {
        flow(self.query(query))
    }

    fn pre_visit_select(&mut self, select: &Select) -> ControlFlow<Error> {
        flow(self.select(select))
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<Error> {
        flow(self.table(factor))
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> ControlFlow<Error> {
        match expr {
            Expr::Function(function) => flow(self.function(function)),
            _ => ControlFlow::Continue(()),
        }
    }
}

fn flow(result: Result<()>) -> ControlFlow<Error> {
    result.map_or_else(ControlFlow::Break, ControlFlow::Continue)
}

impl Checker<'_> {
    /// The first of a construct's keywords at or after `from`, since the tree has no place for most.
    fn keyword_after(&self, from: Location, construct: &str) -> Span {
        let later = self.tokens.iter().filter(|token| token.span.start >= from);
        find_keyword(later, construct).unwrap_or(Span::new(from, from))
    }

    fn keyword_before(&self, place: Span, construct: &str) -> Span {
        let earlier = self
            .tokens
            .iter()
            .rev()
            .filter(|token| token.span.start < place.start);
        find_keyword(earlier, construct).unwrap_or(place)
    }

    /// Refuses the first construct that is present, at its keyword after `from`.
    fn none_of(&self, constructs: &[(bool, &str)], from: impl Fn() -> Location) -> Result<()> {
        match constructs.iter().find(|(present, _)| *present) {
            Some((_, name)) => Err(Error::unsupported(name, self.keyword_after(from(), name))),
            None => Ok(()),
        }
    }

    fn query(&self, query: &Query) -> Result<()> {
        let Query {
            with,
            body,
            order_by,
            limit_clause,
            fetch,
            locks,
            for_clause,
            settings,
            format_clause,
            pipe_operators,
        } = query;
        let start = || select_keyword(body).start;

        let limit_by = matches!(limit_clause, Some(LimitClause::LimitOffset { limit_by, .. }) if !limit_by.is_empty());
        self.none_of(
            &[
                (limit_by, "LIMIT BY"),
                (
                    fetch.as_ref().is_some_and(|fetch| fetch.percent),
                    "FETCH PERCENT",
                ),
                (!locks.is_empty(), "FOR UPDATE or FOR SHARE"),
                (for_clause.is_some(), "FOR"),
                (settings.is_some(), "SETTINGS"),
                (format_clause.is_some(), "FORMAT"),
                (!pipe_operators.is_empty(), "the pipe operator"),
            ],
            start,
        )?;
        if let Some(With {
            with_token: _,
            recursive: _,
            cte_tables,
        }) = with
        {
            for Cte {
                alias,
                query: _,
                from,
                materialized: _,
                closing_paren_token,
            } in cte_tables
            {
                self.none_of(&[(from.is_some(), "FROM before SELECT")], || {
                    closing_paren_token.0.span.start
                })?;
                self.alias(Some(alias))?;
            }
        }
        if let Some(OrderBy { kind, interpolate }) = order_by {
            // Other engines keep the inner order, and so the user expects its first rows.
            if self.cuts_unsorted && limit_clause.is_none() && fetch.is_none() {
                let place = self.keyword_after(start(), "ORDER BY");
                return Err(
                    Error::unsupported("LIMIT over the ORDER BY of a subquery", place)
                        .with_hint("put the ORDER BY beside the LIMIT"),
                );
            }
            let OrderByKind::Expressions(keys) = kind else {
                return self.none_of(&[(true, "ORDER BY ALL")], start);
            };
            self.none_of(&[(interpolate.is_some(), "INTERPOLATE")], start)?;
            for OrderByExpr {
                expr,
                options:
                    OrderByOptions {
                        sort,
                        nulls_first: _,
                    },
                with_fill,
            } in keys
            {
                let using = matches!(sort, Some(OrderBySort::Using(_)));
                let constructs = [
                    (with_fill.is_some(), "WITH FILL"),
                    (using, "USING in ORDER BY"),
                ];
                self.none_of(&constructs, || expr.span().start)?;
            }
        }
        self.body(body)
    }

    fn body(&self, body: &SetExpr) -> Result<()> {
        let name = match body {
            SetExpr::Select(_) | SetExpr::Query(_) | SetExpr::Values(_) => return Ok(()),
            SetExpr::SetOperation {
                left,
                op,
                set_quantifier,
                right,
            } => {
                if !matches!(
                    set_quantifier,
                    SetQuantifier::All | SetQuantifier::Distinct | SetQuantifier::None
                ) {
                    let name = format!("{op} BY NAME");
                    return Err(Error::unsupported(
                        &name,
                        self.keyword_before(select_keyword(right), &name),
                    ));
                }
                return self.body(left).and_then(|()| self.body(right));
            }
            SetExpr::Insert(_) => "INSERT",
            SetExpr::Update(_) => "UPDATE",
            SetExpr::Delete(_) => "DELETE",
            SetExpr::Merge(_) => "MERGE",
            SetExpr::Table(_) => "TABLE",
        };
        self.none_of(&[(true, name)], Location::empty)
    }

    fn select(&self, select: &Select) -> Result<()> {
        let Select {
            select_token,
            optimizer_hints: _,
            distinct: _,
            select_modifiers,
            top,
            top_before_distinct: _,
            projection,
            exclude,
            into,
            from,
            lateral_views,
            prewhere,
            selection: _,
            connect_by,
            group_by,
            cluster_by,
            distribute_by,
            sort_by,
            having: _,
            named_window: _,
            qualify: _,
            window_before_qualify: _,
            value_table_mode,
            flavor,
        } = select;
        let start = || select_token.0.span.start;
        let (GroupByExpr::All(modifiers) | GroupByExpr::Expressions(_, modifiers)) = group_by;
        self.none_of(
            &[
                (*flavor != SelectFlavor::Standard, "FROM before SELECT"),
                (projection.is_empty(), "SELECT without columns"),
                (select_modifiers.is_some(), "a modifier of SELECT"),
                (top.is_some(), "TOP"),
                (exclude.is_some(), "EXCLUDE"),
                (into.is_some(), "INTO"),
                (!lateral_views.is_empty(), "LATERAL VIEW"),
                (prewhere.is_some(), "PREWHERE"),
                (!connect_by.is_empty(), "CONNECT BY"),
                (
                    modifiers.iter().any(|m| {
                        !matches!(m, GroupByWithModifier::Rollup | GroupByWithModifier::Cube)
                    }),
                    "WITH TOTALS, or GROUPING SETS without a comma before it,",
                ),
                (!cluster_by.is_empty(), "CLUSTER BY"),
                (!distribute_by.is_empty(), "DISTRIBUTE BY"),
                (!sort_by.is_empty(), "SORT BY"),
                (value_table_mode.is_some(), "SELECT AS STRUCT or VALUE"),
            ],
            start,
        )?;
        for item in projection {
            if let SelectItem::Wildcard(options) | SelectItem::QualifiedWildcard(_, options) = item
            {
                self.wildcard(options)?;
            }
        }
        from.iter().try_for_each(|table| self.joins(table))
    }

    fn wildcard(&self, options: &WildcardAdditionalOptions) -> Result<()> {
        let WildcardAdditionalOptions {
            wildcard_token,
            opt_ilike,
            opt_exclude: _,
            opt_except: _,
            opt_replace,
            opt_rename,
            opt_alias,
        } = options;
        self.none_of(
            &[
                (opt_ilike.is_some(), "ILIKE after *"),
                (opt_replace.is_some(), "REPLACE after *"),
                (opt_rename.is_some(), "RENAME after *"),
                (opt_alias.is_some(), "AS after *"),
            ],
            || wildcard_token.0.span.start,
        )
    }

    fn function(&self, function: &Function) -> Result<()> {
        let Function {
            name,
            uses_odbc_syntax: _,
            parameters,
            args,
            within_group: _,
            filter: _,
            null_treatment: _,
            over: _,
        } = function;
        self.none_of(
            &[
                (
                    *parameters != FunctionArguments::None,
                    "a second list of arguments",
                ),
                (
                    matches!(args, FunctionArguments::Subquery(_)),
                    "a subquery as an argument",
                ),
            ],
            || name.span().start,
        )
    }
}

/// The place of the first word in capitals of `construct`, among `tokens`.
fn find_keyword<'a>(
    mut tokens: impl Iterator<Item = &'a TokenWithSpan>,
    construct: &str,
) -> Option<Span> {
    let keyword = construct
        .split([' ', ',', '(', ')'])
        .find(|word| word.starts_with(char::is_uppercase))?;
    let found = tokens.find(|token| {
        matches!(&token.token, Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case(keyword))
    });
    found.map(|token| token.span)
}

/// Where the first `SELECT` of a query's body stands.
pub(crate) fn select_keyword(mut body: &SetExpr) -> Span {
    loop {
        match body {
            SetExpr::Select(select) => return select.select_token.0.span,
            SetExpr::Query(query) => body = &query.body,
            SetExpr::SetOperation { left, .. } => body = left,
            SetExpr::Values(values) if let Some(row) = values.rows.first() => {
                return row.opening_token.0.span;
            }
            _ => return Span::empty(),
        }
    }
}
