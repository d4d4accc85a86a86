//! The words and the operators of the engines that a query can be written for.
//!
//! The parser's own dialects get the precedence of `||`, `^` and `IS` wrong, and lack clauses that
//! are better refused by name.

use std::any::TypeId;

use sqlparser::ast::{BinaryOperator, Expr, UnaryOperator};
use sqlparser::dialect::{Dialect, GenericDialect, Precedence};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan, Word};

use crate::WrittenFor::{self, *};
use crate::names::NAME_OR_TEXT;

/// On the parser's scale, where `=` is 20, `+` is 30, `*` is 40 and `::` is 50.
const COMPARISON: u8 = 20;
const ORDER: u8 = 22;
const OTHER_OPERATOR: u8 = 25;
const ABOVE_PRODUCT: u8 = 45;
const SIGN: u8 = 48;

#[derive(Debug)]
struct Grammar(WrittenFor);

pub(super) fn of(written_for: Option<WrittenFor>) -> &'static dyn Dialect {
    match written_for {
        None => &GenericDialect,
        Some(Postgres) => &Grammar(Postgres),
        Some(DuckDb) => &Grammar(DuckDb),
        Some(Sqlite) => &Grammar(Sqlite),
    }
}

/// Frees the words that only other engines reserve, and drops the quotes that keep no letter case.
pub(super) fn respell(tokens: &mut [TokenWithSpan], written_for: Option<WrittenFor>) {
    use Keyword::*;
    const FREE: [Keyword; 20] = [
        CLUSTER, CONNECT, DISTRIBUTE, DIV, EXPLAIN, FORMAT, GLOBAL, MATCH, MINUS, OPEN, OPERATOR,
        OUTPUT, PREWHERE, RLIKE, SETTINGS, SORT, START, TOP, VIEW, XOR,
    ];
    for token in tokens {
        let Token::Word(word) = &mut token.token else {
            continue;
        };
        let free = match written_for {
            _ if word.keyword == MEMBER => true,
            Some(Sqlite) if matches!(word.keyword, INTERVAL | SAMPLE | USER) => true,
            Some(_) => FREE.contains(&word.keyword),
            None => false,
        };
        if free {
            word.keyword = NoKeyword;
        }
        word.quote_style = match (written_for, word.quote_style) {
            (Some(Sqlite), Some('"')) => Some(NAME_OR_TEXT),
            (Some(Sqlite | DuckDb), _) => None,
            (_, quote) => quote,
        };
    }
}

fn is_word(token: &Token, wanted: &str) -> bool {
    matches!(token, Token::Word(Word { value, quote_style: None, .. }) if value.eq_ignore_ascii_case(wanted))
}

fn is_power(parser: &Parser) -> bool {
    parser.peek_tokens() == [Token::Mul, Token::Mul]
}

impl Grammar {
    fn infix(
        &self,
        parser: &mut Parser,
        left: &Expr,
        precedence: u8,
    ) -> Result<Option<Expr>, ParserError> {
        let left = || Box::new(left.clone());
        let binary = |parser: &mut Parser, op| {
            let right = Box::new(parser.parse_subexpr(precedence)?);
            Ok::<_, ParserError>(Expr::BinaryOp {
                left: left(),
                op,
                right,
            })
        };
        Ok(Some(if is_word(&parser.peek_token_ref().token, "ISNULL") {
            parser.advance_token();
            Expr::IsNull(left())
        } else if self.0 == DuckDb && parser.consume_tokens(&[Token::Mul, Token::Mul])
            || self.0 != Sqlite && parser.consume_token(&Token::Caret)
        {
            binary(parser, BinaryOperator::PGExp)?
        } else if self.0 != Postgres && parser.parse_keyword(Keyword::GLOB) {
            binary(parser, BinaryOperator::Glob)?
        } else if self.0 == Sqlite && parser.parse_keywords(&[Keyword::NOT, Keyword::GLOB]) {
            let expr = Box::new(binary(parser, BinaryOperator::Glob)?);
            Expr::UnaryOp {
                op: UnaryOperator::Not,
                expr,
            }
        } else if self.0 == Sqlite && is_before_value(parser) {
            parser.advance_token();
            let negated = parser.parse_keyword(Keyword::NOT);
            let right = Box::new(parser.parse_subexpr(precedence)?);
            match negated {
                true => Expr::IsDistinctFrom(left(), right),
                false => Expr::IsNotDistinctFrom(left(), right),
            }
        } else {
            return Ok(None);
        }))
    }
}

/// Whether the next words are `IS` or `IS NOT`, and a value that is no keyword of theirs.
fn is_before_value(parser: &Parser) -> bool {
    let [is, second, third] = parser.peek_tokens();
    let value = if is_word(&second, "NOT") {
        third
    } else {
        second
    };
    let keywords = ["NULL", "TRUE", "FALSE", "DISTINCT"];
    is_word(&is, "IS") && !keywords.iter().any(|keyword| is_word(&value, keyword))
}

macro_rules! supported {
    ($($feature:ident)*) => {
        $(fn $feature(&self) -> bool {
            true
        })*
    };
}

impl Dialect for Grammar {
    fn dialect(&self) -> TypeId {
        TypeId::of::<GenericDialect>()
    }

    fn is_identifier_start(&self, next: char) -> bool {
        next.is_alphabetic() || next == '_' || !next.is_ascii() && !next.is_whitespace()
    }

    fn is_identifier_part(&self, next: char) -> bool {
        self.is_identifier_start(next) || next.is_ascii_digit() || next == '$'
    }

    fn is_delimited_identifier_start(&self, next: char) -> bool {
        next == '"' || self.0 == Sqlite && matches!(next, '`' | '[')
    }

    fn prec_value(&self, precedence: Precedence) -> u8 {
        match (precedence, self.0) {
            (Precedence::Like | Precedence::Is, Sqlite) => COMPARISON,
            (Precedence::Like | Precedence::Between, Postgres | DuckDb) => ORDER,
            (Precedence::Pipe | Precedence::Ampersand | Precedence::PgOther, _) => OTHER_OPERATOR,
            (other, _) => GenericDialect.prec_value(other),
        }
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        Some(Ok(match (&parser.peek_token_ref().token, self.0) {
            (Token::StringConcat, Sqlite) | (Token::Caret, Postgres | DuckDb) => ABOVE_PRODUCT,
            (Token::Mul, DuckDb) if is_power(parser) => ABOVE_PRODUCT,
            (Token::StringConcat, _) => OTHER_OPERATOR,
            (Token::Lt | Token::LtEq | Token::Gt | Token::GtEq, Sqlite) => ORDER,
            (word, _) if is_word(word, "ISNULL") => self.prec_value(Precedence::Is),
            _ => return None,
        }))
    }

    fn parse_prefix(&self, parser: &mut Parser) -> Option<Result<Expr, ParserError>> {
        parser.consume_token(&Token::Minus).then(|| {
            let expr = Box::new(parser.parse_subexpr(SIGN)?);
            Ok(Expr::UnaryOp {
                op: UnaryOperator::Minus,
                expr,
            })
        })
    }

    fn parse_infix(
        &self,
        parser: &mut Parser,
        left: &Expr,
        precedence: u8,
    ) -> Option<Result<Expr, ParserError>> {
        self.infix(parser, left, precedence).transpose()
    }

    fn supports_nested_comments(&self) -> bool {
        self.0 != Sqlite
    }

    fn supports_string_escape_constant(&self) -> bool {
        self.0 != Sqlite
    }

    fn supports_in_empty_list(&self) -> bool {
        self.0 == Sqlite
    }

    fn supports_trailing_commas(&self) -> bool {
        self.0 == DuckDb
    }

    fn supports_order_by_all(&self) -> bool {
        self.0 == DuckDb
    }

    fn supports_select_wildcard_exclude(&self) -> bool {
        self.0 == DuckDb
    }

    supported! {
        allow_extract_custom allow_extract_single_quotes supports_array_typedef_with_brackets
        supports_bitwise_shift_operators supports_comma_separated_trim supports_dictionary_syntax
        supports_filter_during_aggregation supports_from_first_select supports_group_by_expr
        supports_interval_options supports_limit_comma supports_notnull_operator
        supports_numeric_literal_underscores supports_parens_around_table_factor
        supports_select_wildcard_rename supports_select_wildcard_replace
        supports_unicode_string_literal supports_window_clause_named_window_reference
        supports_window_function_null_treatment_arg
    }
}
