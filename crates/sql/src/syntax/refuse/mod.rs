//! Refuses, by name and position, the clauses that binding does not know.
//!
//! The parser accepts the SQL of many engines. Each node is taken apart field by field here, so
//! that a clause which a later version of it adds stops the build and is never ignored.

mod from;

use std::ops::ControlFlow;

use sqlparser::ast::*;
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan};

use crate::error::{Error, Result};

pub(crate) const NEGATION: &str = "answers must not depend on the absence of rows";

pub(super) fn unsupported(query: &Query, tokens: &[TokenWithSpan]) -> Result<()> {
    query
        .visit(&mut Checker {
            tokens,
            queries: 0,
            cuts_unsorted: query.order_by.is_none()
                && (query.limit_clause.is_some() || query.fetch.is_some()),
        })
        .break_value()
        .map_or(Ok(()), Err)
}

struct Checker<'a> {
    tokens: &'a [TokenWithSpan],
    /// The number of queries entered so far; the first is the outermost.
    queries: usize,
    /// Whether the outermost query has a `LIMIT` or the like, and no `ORDER BY`.
    cuts_unsorted: bool,
}

impl Visitor for Checker<'_> {
    type Break = Error;

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<Error> {
        self.queries += 1;
        flow(self.query(query))
    }

    fn pre_visit_select(&mut self, select: &Select) -> ControlFlow<Error> {
        flow(self.select(select))
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<Error> {
        flow(self.table(factor))
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> ControlFlow<Error> {
        flow(self.expression(expr))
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
        let inner = self.queries > 1;
        let limit_by = matches!(limit_clause, Some(LimitClause::LimitOffset { limit_by, .. }) if !limit_by.is_empty());
        let only_offset = matches!(
            limit_clause,
            Some(LimitClause::LimitOffset {
                limit: None,
                offset: Some(_),
                ..
            })
        );
        self.none_of(
            &[
                (inner && only_offset, "OFFSET inside a subquery"),
                (inner && limit_clause.is_some(), "LIMIT inside a subquery"),
                (inner && fetch.is_some(), "FETCH inside a subquery"),
                (limit_by, "LIMIT BY"),
                (
                    fetch.as_ref().is_some_and(|fetch| fetch.with_ties),
                    "FETCH WITH TIES",
                ),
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
            with_token,
            recursive,
            cte_tables,
        }) = with
        {
            self.none_of(&[(*recursive, "WITH RECURSIVE")], || {
                with_token.0.span.start
            })?;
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
            if self.cuts_unsorted {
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
            SetExpr::Select(_) | SetExpr::Query(_) => return Ok(()),
            SetExpr::SetOperation {
                left,
                op,
                set_quantifier,
                right,
            } => {
                let refusal = |name: &str| {
                    Error::unsupported(name, self.keyword_before(select_keyword(right), name))
                };
                return match (op, set_quantifier) {
                    (
                        SetOperator::Union,
                        SetQuantifier::All | SetQuantifier::Distinct | SetQuantifier::None,
                    ) => self.body(left).and_then(|()| self.body(right)),
                    (SetOperator::Union, _) => Err(refusal("UNION BY NAME")),
                    (SetOperator::Intersect, _) => {
                        Err(refusal("INTERSECT").with_hint("use a join or IN"))
                    }
                    (SetOperator::Except | SetOperator::Minus, _) => {
                        Err(refusal(&op.to_string()).with_hint(NEGATION))
                    }
                };
            }
            SetExpr::Values(_) => "VALUES",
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
            distinct,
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
            having,
            named_window,
            qualify,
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
                (matches!(distinct, Some(Distinct::On(_))), "DISTINCT ON"),
                (select_modifiers.is_some(), "a modifier of SELECT"),
                (top.is_some(), "TOP"),
                (exclude.is_some(), "EXCLUDE"),
                (into.is_some(), "INTO"),
                (!lateral_views.is_empty(), "LATERAL VIEW"),
                (prewhere.is_some(), "PREWHERE"),
                (!connect_by.is_empty(), "CONNECT BY"),
                (
                    !modifiers.is_empty(),
                    "ROLLUP, CUBE, TOTALS or GROUPING SETS",
                ),
                (!cluster_by.is_empty(), "CLUSTER BY"),
                (!distribute_by.is_empty(), "DISTRIBUTE BY"),
                (!sort_by.is_empty(), "SORT BY"),
                (having.is_some(), "HAVING"),
                (!named_window.is_empty(), "WINDOW"),
                (qualify.is_some(), "QUALIFY"),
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
            opt_exclude,
            opt_except,
            opt_replace,
            opt_rename,
            opt_alias,
        } = options;
        self.none_of(
            &[
                (opt_ilike.is_some(), "ILIKE after *"),
                (opt_exclude.is_some(), "EXCLUDE after *"),
                (opt_except.is_some(), "EXCEPT after *"),
                (opt_replace.is_some(), "REPLACE after *"),
                (opt_rename.is_some(), "RENAME after *"),
                (opt_alias.is_some(), "AS after *"),
            ],
            || wildcard_token.0.span.start,
        )
    }

    fn expression(&self, expr: &Expr) -> Result<()> {
        let negated = |name: &str, subquery: &Query| {
            Err(Error::unsupported(
                name,
                self.keyword_before(select_keyword(&subquery.body), name),
            )
            .with_hint(NEGATION))
        };
        match expr {
            Expr::Exists {
                subquery,
                negated: true,
            } => negated("NOT EXISTS", subquery),
            Expr::InSubquery {
                subquery,
                negated: true,
                ..
            } => negated("NOT IN with a subquery", subquery),
            Expr::AllOp { right, .. } => match &**right {
                Expr::Subquery(subquery) => negated("ALL with a subquery", subquery),
                _ => Err(Error::unsupported("ALL", expr.span())),
            },
            Expr::Function(function) => self.function(function),
            _ => Ok(()),
        }
    }

    fn function(&self, function: &Function) -> Result<()> {
        let Function {
            name,
            uses_odbc_syntax: _,
            parameters,
            args,
            within_group,
            filter,
            null_treatment,
            over,
        } = function;
        let clauses = matches!(args, FunctionArguments::List(FunctionArgumentList { duplicate_treatment: _, args: _, clauses }) if !clauses.is_empty());
        self.none_of(
            &[
                (over.is_some(), "a window function (OVER)"),
                (filter.is_some(), "FILTER"),
                (!within_group.is_empty(), "WITHIN GROUP"),
                (null_treatment.is_some(), "IGNORE NULLS or RESPECT NULLS"),
                (
                    *parameters != FunctionArguments::None,
                    "a second list of arguments",
                ),
                (
                    matches!(args, FunctionArguments::Subquery(_)),
                    "a subquery as an argument",
                ),
                (clauses, "a clause among a function's arguments"),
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
            _ => return Span::empty(),
        }
    }
}
