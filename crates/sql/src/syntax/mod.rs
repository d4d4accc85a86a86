//! From text to syntax trees, refusing all that cannot be answered exactly.

pub(crate) mod chains;
mod grammar;
pub(crate) mod refuse;
mod reshape;
pub(crate) mod rule;
pub(crate) mod sql;

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Span, Token, TokenWithSpan, Tokenizer};

use crate::error::{Error, Result};
use crate::{WrittenFor, limits};

/// The tokens of a query, without spaces and comments.
pub(crate) fn tokenize(text: &str, written_for: Option<WrittenFor>) -> Result<Vec<TokenWithSpan>> {
    if text.len() > limits::LENGTH {
        return Err(limits::exceeded(limits::LENGTH, "bytes"));
    }
    let mut tokens = Tokenizer::new(grammar::of(written_for), text)
        .tokenize_with_location()
        .map_err(|error| {
            Error::new(format!("syntax error: {}", lower_first(&error.message)))
                .at(Span::new(error.location, error.location))
        })?;
    tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
    if tokens.is_empty() {
        return Err(Error::new("the query is empty"));
    }
    grammar::respell(&mut tokens, written_for);
    let mut words = 0;
    // For each open parenthesis, whether it belongs to `POSITION`.
    let mut open = Vec::new();
    let mut after_position = false;
    for token in &tokens {
        match token.token {
            Token::Number(..) | Token::SingleQuotedString(_) | Token::Comma => {}
            Token::LParen => open.push(after_position),
            Token::RParen => drop(open.pop()),
            _ => words += 1,
        }
        after_position =
            matches!(&token.token, Token::Word(word) if word.keyword == Keyword::POSITION);
        if open.len() > limits::NESTING {
            return Err(limits::exceeded(limits::NESTING, "levels of parentheses").at(token.span));
        }
        if after_position && open.iter().filter(|&&position| position).count() == limits::POSITIONS
        {
            return Err(
                limits::exceeded(limits::POSITIONS, "POSITIONs within each other").at(token.span),
            );
        }
        if words > limits::WORDS {
            return Err(limits::exceeded(limits::WORDS, "names and operators").at(token.span));
        }
    }
    Ok(tokens)
}

fn lower_first(message: &str) -> String {
    let mut chars = message.chars();
    chars
        .next()
        .into_iter()
        .flat_map(char::to_lowercase)
        .chain(chars)
        .collect()
}
