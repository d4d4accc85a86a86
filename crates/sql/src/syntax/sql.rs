//! Parsing SQL, and finding the tables that it names.

use std::ops::ControlFlow;

use sqlparser::ast::{Cte, Query, SetExpr, Statement, TableFactor, Visit, Visitor};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan};

use super::{chains, grammar, lower_first, refuse, reshape};
use crate::error::{Error, Result};
use crate::names::Name;
use crate::{WrittenFor, limits};

/// Parses one query that uses only what binding knows. The tree can be deep, so it must be built
/// and dropped within [`limits::with_deep_stack`].
pub(crate) fn parse(
    tokens: &[TokenWithSpan],
    written_for: Option<WrittenFor>,
) -> Result<Box<Query>> {
    let is = |token: &Token, keywords: &[Keyword]| matches!(token, Token::Word(w) if keywords.contains(&w.keyword));
    let set_operators = [
        Keyword::UNION,
        Keyword::EXCEPT,
        Keyword::INTERSECT,
        Keyword::MINUS,
    ];
    if let Some(token) = tokens
        .iter()
        .filter(|t| is(&t.token, &set_operators))
        .nth(limits::BRANCHES - 1)
    {
        return Err(limits::exceeded(limits::BRANCHES, "members of unions").at(token.span));
    }
    let first = &tokens[0];
    if first.token != Token::LParen
        && !is(
            &first.token,
            &[Keyword::SELECT, Keyword::WITH, Keyword::VALUES],
        )
    {
        return Err(Error::new(format!("a query cannot start with `{first}`"))
            .at(first.span)
            .with_hint("write a SELECT, or a rule such as q(x) :- R(x | y)"));
    }
    let mut parser = Parser::new(grammar::of(written_for))
        .with_recursion_limit(4 * limits::NESTING)
        .with_tokens_with_locations(tokens.to_vec());
    let parsed = parser
        .parse_statement()
        .map_err(|error| syntax_error(error, tokens))?;
    let ended = parser.consume_token(&Token::SemiColon);
    let next = parser.peek_token();
    match parsed {
        Statement::Query(mut query) if next.token == Token::EOF => {
            chains::balance(&mut query)?;
            let mut query = without_parentheses(query);
            if let Some(written_for) = written_for {
                reshape::reshape(&mut query, written_for);
            }
            refuse::unsupported(&query, tokens)?;
            Ok(query)
        }
        _ if ended => Err(Error::unsupported("a second statement", next.span)),
        _ => Err(Error::new(format!(
            "syntax error: expected the end of the query, found `{next}`"
        ))
        .at(next.span)),
    }
}

/// The query within parentheses that have nothing around them, so that it is the outermost.
fn without_parentheses(query: Box<Query>) -> Box<Query> {
    match &*query.body {
        SetExpr::Query(inner) if query.to_string() == query.body.to_string() => {
            without_parentheses(inner.clone())
        }
        _ => query,
    }
}

/// The parser tells the place only as part of its message.
fn syntax_error(error: ParserError, tokens: &[TokenWithSpan]) -> Error {
    let (ParserError::ParserError(message) | ParserError::TokenizerError(message)) = error else {
        return limits::too_deep();
    };
    let located = message
        .rsplit_once(" at Line: ")
        .and_then(|(message, place)| {
            let (line, column) = place.split_once(", Column: ")?;
            let start = Location::new(line.parse().ok()?, column.parse().ok()?);
            Some((
                message,
                tokens.iter().find(|token| token.span.start == start)?.span,
            ))
        });
    let end = tokens
        .last()
        .map_or(Location::empty(), |token| token.span.end);
    let (message, span) = located.unwrap_or((&message, Span::new(end, end)));
    // These print the parser's own data, or all that any engine would take.
    if ["No infix", "Word(", "Token", "{ ", " | "]
        .iter()
        .any(|part| message.contains(part))
    {
        let token = tokens.iter().find(|token| token.span == span);
        let found = token.map_or("end".to_owned(), |token| format!("`{token}`"));
        return Error::new(format!("syntax error: unexpected {found}")).at(span);
    }
    let message = lower_first(message)
        .replacen("expected: ", "expected ", 1)
        .replace("found: EOF", "found the end")
        .replacen("found: ", "found ", 1);
    Error::new(format!("syntax error: {message}")).at(span)
}

/// The names in `FROM` clauses that are not those of CTEs.
pub(crate) fn table_names(query: &Query) -> Vec<Name> {
    let mut finder = TableFinder::default();
    let _ = query.visit(&mut finder);
    finder.found
}

/// Whether the text of a CTE has its name for a table.
pub(crate) fn names_itself(cte: &Cte) -> bool {
    table_names(&cte.query)
        .iter()
        .any(|name| name.is(&cte.alias.name.value))
}

#[derive(Default)]
struct TableFinder {
    /// For each enclosing query, its CTEs and how many of them have been passed, and so are visible.
    scopes: Vec<(Vec<String>, usize)>,
    found: Vec<Name>,
}

impl Visitor for TableFinder {
    type Break = ();

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        let ctes = query.with.iter().flat_map(|with| &with.cte_tables);
        let itself = query.with.as_ref().is_some_and(|with| with.recursive);
        self.scopes.push((
            ctes.map(|cte| cte.alias.name.value.clone()).collect(),
            itself.into(),
        ));
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &Query) -> ControlFlow<()> {
        self.scopes.pop();
        // A query's CTEs are the first queries that are visited within it.
        if let Some((ctes, visible)) = self.scopes.last_mut() {
            *visible = ctes.len().min(*visible + 1);
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        if let TableFactor::Table {
            name, args: None, ..
        } = factor
        {
            let name = Name::dotted(name);
            let mut ctes = self
                .scopes
                .iter()
                .flat_map(|(ctes, visible)| &ctes[..*visible]);
            if !ctes.any(|cte| name.is(cte)) {
                self.found.push(name);
            }
        }
        ControlFlow::Continue(())
    }
}
