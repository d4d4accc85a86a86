//! The paper's notation: `q(x) :- C(x, y | 'Rome'), R(x | 'A')`.

use datafusion_common::ScalarValue;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Span, Token, TokenWithSpan};

use crate::error::{Error, Result};
use crate::limits;
use crate::names::Name;
use crate::scalar::types;

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub head: Vec<Term>,
    pub body: Vec<RuleAtom>,
}

#[derive(Clone, Debug)]
pub(crate) struct RuleAtom {
    pub table: Name,
    pub terms: Vec<Term>,
    /// The number of terms before the bar, if there is one.
    pub key_length: Option<usize>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Variable(Name),
    /// `_`.
    Fresh(Span),
    Constant(ScalarValue, Span),
}

/// Whether the tokens are meant as a rule: they start with a name and `(` or `:`, as no SQL does.
pub(crate) fn is_rule(tokens: &[TokenWithSpan]) -> bool {
    const SQL: [Keyword; 5] = [
        Keyword::SELECT,
        Keyword::WITH,
        Keyword::VALUES,
        Keyword::FROM,
        Keyword::EXPLAIN,
    ];
    matches!(tokens, [first, second, ..]
        if matches!(&first.token, Token::Word(word) if !SQL.contains(&word.keyword))
            && matches!(second.token, Token::LParen | Token::Colon))
}

pub(crate) fn parse(tokens: &[TokenWithSpan]) -> Result<Rule> {
    let mut parser = Parser { tokens, next: 0 };
    parser.name("the query's name")?;
    let mut head = Vec::new();
    if parser.eat(&Token::LParen) {
        head = parser.terms()?;
        parser.expect(&Token::RParen, "`,` or `)`")?;
    }
    parser.expect(&Token::Colon, "`:-`")?;
    parser.expect(&Token::Minus, "`:-`")?;
    let mut body = vec![parser.atom()?];
    while parser.eat(&Token::Comma) {
        body.push(parser.atom()?);
        if body.len() > limits::ATOMS {
            return Err(limits::exceeded(limits::ATOMS, "atoms").at(parser.previous_span()));
        }
    }
    let _ = parser.eat(&Token::Period) || parser.eat(&Token::SemiColon);
    match parser.peek() {
        Token::EOF => Ok(Rule { head, body }),
        _ => Err(parser.expected("`,` or the end of the rule")),
    }
}

struct Parser<'a> {
    tokens: &'a [TokenWithSpan],
    next: usize,
}

impl Parser<'_> {
    fn atom(&mut self) -> Result<RuleAtom> {
        let table = self.name("a table's name")?;
        if !table.quoted && table.is("not") && matches!(self.peek(), Token::Word(_)) {
            return Err(Error::unsupported("negation", table.span));
        }
        self.expect(&Token::LParen, "`(`")?;
        let mut terms = self.terms()?;
        let key_length = self.eat(&Token::Pipe).then_some(terms.len());
        if key_length.is_some() {
            terms.extend(self.terms()?);
        }
        self.expect(
            &Token::RParen,
            if key_length.is_some() {
                "`,` or `)`"
            } else {
                "`,`, `|` or `)`"
            },
        )?;
        let span = table.span.union(&self.previous_span());
        if terms.is_empty() {
            return Err(Error::new("an atom needs a term for each column of its table").at(span));
        }
        Ok(RuleAtom {
            table,
            terms,
            key_length,
            span,
        })
    }

    fn terms(&mut self) -> Result<Vec<Term>> {
        if matches!(self.peek(), Token::Pipe | Token::RParen) {
            return Ok(Vec::new());
        }
        let mut terms = vec![self.term()?];
        while self.eat(&Token::Comma) {
            terms.push(self.term()?);
        }
        Ok(terms)
    }

    fn term(&mut self) -> Result<Term> {
        const WANTED: &str = "a variable, `_`, a number or quoted text";
        let sign = if self.eat(&Token::Minus) { "-" } else { "" };
        let value = match self.peek() {
            Token::Number(digits, false) => types::number(&format!("{sign}{digits}")),
            _ if sign == "-" => None,
            Token::SingleQuotedString(text) => Some(ScalarValue::Utf8View(Some(text.clone()))),
            Token::Word(word) if word.quote_style.is_some() => {
                return Err(self.expected(WANTED).with_hint("text takes single quotes"));
            }
            _ => {
                let name = self.name(WANTED)?;
                return Ok(if name.text == "_" {
                    Term::Fresh(name.span)
                } else {
                    Term::Variable(name)
                });
            }
        };
        let value = value.ok_or_else(|| self.expected("a number"))?;
        self.next += 1;
        Ok(Term::Constant(value, self.previous_span()))
    }

    fn name(&mut self, what: &str) -> Result<Name> {
        let Token::Word(word) = self.peek() else {
            return Err(self.expected(what));
        };
        let (text, quoted) = (word.value.clone(), word.quote_style.is_some());
        self.next += 1;
        Ok(Name::new(&text, quoted, self.previous_span()))
    }

    fn peek(&self) -> &Token {
        self.tokens
            .get(self.next)
            .map_or(&Token::EOF, |token| &token.token)
    }

    fn previous_span(&self) -> Span {
        self.tokens[..self.next]
            .last()
            .map_or(Span::empty(), |token| token.span)
    }

    fn eat(&mut self, token: &Token) -> bool {
        let found = self.peek() == token;
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, token: &Token, what: &str) -> Result<()> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.expected(what))
        }
    }

    fn expected(&self, what: &str) -> Error {
        let end = self.previous_span().end;
        let (found, span) = match self.tokens.get(self.next) {
            Some(token) => (format!("`{token}`"), token.span),
            None => ("the end".to_owned(), Span::new(end, end)),
        };
        Error::new(format!(
            "syntax error in the rule: expected {what}, found {found}"
        ))
        .at(span)
        .with_hint("a rule looks like q(x) :- R(x | y), S(y | 'a')")
    }
}
