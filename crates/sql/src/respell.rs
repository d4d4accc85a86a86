//! A statement with other text in some of its literals.

use std::collections::BTreeMap;

use sqlparser::tokenizer::{Location, Token};

use crate::display::quoted;
use crate::syntax::tokenize;
use crate::{Result, Statement, parse_as};

impl Statement {
    /// The same statement, in which each text literal that is a key of `spellings` is its value.
    pub fn respelled(&self, spellings: &BTreeMap<String, String>) -> Result<Self> {
        let mut text = self.text().to_owned();
        let written_for = self.manner().written_for.filter(|_| !self.is_rule());
        for token in tokenize(self.text(), written_for)?.iter().rev() {
            let literal = match &token.token {
                Token::SingleQuotedString(literal)
                | Token::EscapedStringLiteral(literal)
                | Token::UnicodeStringLiteral(literal)
                | Token::NationalStringLiteral(literal) => literal,
                Token::DollarQuotedString(literal) => &literal.value,
                _ => continue,
            };
            if let Some(spelled) = spellings.get(literal) {
                let [start, end] =
                    [token.span.start, token.span.end].map(|at| offset(self.text(), at));
                text.replace_range(start..end, &quoted(spelled));
            }
        }
        parse_as(&text, self.manner().clone())
    }
}

/// The bytes before a line and a column, which count from 1.
fn offset(text: &str, at: Location) -> usize {
    let lines = text.split_inclusive('\n').take(at.line as usize - 1);
    let start: usize = lines.map(str::len).sum();
    let before = text[start..].chars().take(at.column as usize - 1);
    start + before.map(char::len_utf8).sum::<usize>()
}
