//! From text to syntax trees, refusing all that cannot be answered exactly.

pub(crate) mod chains;
pub(crate) mod refuse;
pub(crate) mod rule;
pub(crate) mod sql;

use sqlparser::dialect::GenericDialect;
use sqlparser::tokenizer::{Span, Token, TokenWithSpan, Tokenizer};

use crate::error::{Error, Result};
use crate::limits;

/// The tokens of a query, without spaces and comments.
pub(crate) fn tokenize(text: &str) -> Result<Vec<TokenWithSpan>> {
    if text.len() > limits::LENGTH {
        return Err(limits::exceeded(limits::LENGTH, "bytes"));
    }
    let mut tokens = Tokenizer::new(&GenericDialect, text)
        .tokenize_with_location()
        .map_err(|error| {
            Error::new(format!("syntax error: {}", lower_first(&error.message)))
                .at(Span::new(error.location, error.location))
        })?;
    tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
    if tokens.is_empty() {
        return Err(Error::new("the query is empty"));
    }
    let (mut words, mut nesting) = (0, 0usize);
    for token in &tokens {
        match token.token {
            Token::Number(..) | Token::SingleQuotedString(_) | Token::Comma => {}
            Token::LParen => nesting += 1,
            Token::RParen => nesting = nesting.saturating_sub(1),
            _ => words += 1,
        }
        if nesting > limits::NESTING {
            return Err(limits::exceeded(limits::NESTING, "levels of parentheses").at(token.span));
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
