//! A query's text, checked as far as it can be without its tables.

use arrow::array::ArrayRef;

use crate::error::{Error, Result};
use crate::limits::{self, with_deep_stack};
use crate::names::{Name, find_tables, same_in_any_case};
use crate::syntax::rule::{Rule, RuleAtom, Term};
use crate::syntax::{self, rule, sql};
use crate::{BoundQuery, Clock, Mentions, TableInfo, TableName, WrittenFor, bind};

/// A query in SQL or in the notation of rules.
#[derive(Clone, Debug)]
pub struct Statement {
    text: String,
    tables: Vec<Name>,
    mentions: Mentions,
    /// SQL is parsed again for binding, so that no deep tree lives on the caller's stack.
    rule: Option<Rule>,
    manner: Manner,
}

/// How a text is read, where it can be read in several ways.
#[derive(Clone, Debug, Default)]
pub struct Manner {
    /// Whose SQL it is.
    pub written_for: Option<WrittenFor>,
    /// Whether the outermost `ORDER BY` and `LIMIT` are part of the query.
    pub ranked: bool,
    /// Whether measures are ordinary columns.
    pub no_ranges: bool,
    /// Whether a query gets a tree even if it needs none.
    pub as_tree: bool,
    /// What `now()` is.
    pub clock: Clock,
    /// Whether the user can choose `written_for`, so that an error may point to it.
    pub offers_dialects: bool,
}

impl Manner {
    /// Adds to an error the other dialects in which `attempt` succeeds.
    fn mended_by(&self, error: Error, attempt: impl Fn(&Self) -> bool) -> Error {
        // To SQLite a misspelt name in quotes is text, which would hide the mistake.
        let hint = error.hint().unwrap_or_default();
        let misspelt = hint.starts_with("did you mean") && error.message().contains("column");
        if !self.offers_dialects
            || misspelt
            || hint.contains("--written-for")
            || limits::is_exceeded(&error)
        {
            return error;
        }
        let mut others = WrittenFor::ALL.to_vec();
        others.retain(|&other| {
            let written_for = Some(other);
            written_for != self.written_for
                && attempt(&Self {
                    written_for,
                    ..self.clone()
                })
        });
        match others.is_empty() {
            true => error,
            false => {
                let names = Vec::from_iter(others.iter().map(WrittenFor::to_string)).join(" or ");
                error.with_note(format!("this can be read with --written-for {names}"))
            }
        }
    }
}

/// What stands at one position of a rule's atom.
#[derive(Clone, Debug)]
pub enum RuleTerm {
    /// A constant, as an array of one value.
    Constant(ArrayRef),
    /// The variable that this earlier position of the atom has.
    SameAs(usize),
    /// A variable that is new in the atom.
    Variable,
}

/// Reads a query, and refuses the constructs that cannot be answered exactly.
pub fn parse(text: &str) -> Result<Statement, Error> {
    parse_as(text, Manner::default())
}

/// As [`parse`], in another manner than the usual one.
pub fn parse_as(text: &str, manner: Manner) -> Result<Statement, Error> {
    // Editors put a byte-order mark at the start of files.
    let text = text.trim_start_matches('\u{feff}');
    let attempt = |manner: &Manner| read(text, manner.clone()).is_ok();
    read(text, manner.clone()).map_err(|error| manner.mended_by(error, attempt))
}

fn read(text: &str, manner: Manner) -> Result<Statement> {
    // A rule is in no dialect.
    let tokens = match syntax::tokenize(text, None) {
        Ok(tokens) if manner.written_for.is_none() || rule::is_rule(&tokens) => Ok(tokens),
        _ => syntax::tokenize(text, manner.written_for),
    };
    let parsed = tokens.and_then(|tokens| {
        if rule::is_rule(&tokens) {
            let rule = rule::parse(&tokens)?;
            Ok((
                rule.body.iter().map(|atom| atom.table.clone()).collect(),
                Mentions::of_rule(),
                Some(rule),
            ))
        } else {
            with_deep_stack(|| {
                let query = sql::parse(&tokens, manner.written_for)?;
                Ok((
                    sql::table_names(&query),
                    Mentions::of_sql(&query, &tokens),
                    None,
                ))
            })
        }
    });
    let (tables, mentions, rule) = parsed.map_err(|error| error.within(text))?;
    Ok(Statement {
        text: text.to_owned(),
        tables,
        mentions,
        rule,
        manner,
    })
}

impl Statement {
    /// Whether it is a rule, and not SQL.
    pub fn is_rule(&self) -> bool {
        self.rule.is_some()
    }

    /// The terms of each atom, if it is a rule.
    pub fn rule_terms(&self) -> Result<Option<Vec<Vec<RuleTerm>>>, Error> {
        let terms = |rule: &Rule| rule.body.iter().map(terms_of).collect();
        self.rule.as_ref().map(terms).transpose()
    }

    /// How it was read.
    pub fn manner(&self) -> &Manner {
        &self.manner
    }

    /// What it says of columns.
    pub fn mentions(&self) -> &Mentions {
        &self.mentions
    }

    /// The text that it was read from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The positions of the declared tables that it names, each once.
    pub fn tables(&self, declared: &[TableName]) -> Result<Vec<usize>, Error> {
        find_tables(&self.tables, declared).map_err(|error| error.within(&self.text))
    }

    /// What to call one of those tables. Quotes give back the letter case that a catalog forgot.
    pub fn spelling<'a>(&'a self, table: TableName<'a>) -> &'a str {
        let mut quoted = self.tables.iter().filter(|n| n.quoted && table.caseless);
        let own = quoted.find(|name| same_in_any_case(&name.text, table.name));
        own.map_or(table.name, |name| &name.text)
    }

    /// Resolves names and types against the tables that it names.
    pub fn bind(&self, tables: &[TableInfo]) -> Result<BoundQuery, Error> {
        let sql = |manner: &Manner| {
            let tokens = syntax::tokenize(&self.text, manner.written_for)?;
            bind::sql(&*sql::parse(&tokens, manner.written_for)?, tables, manner)
        };
        let bound = with_deep_stack(|| match &self.rule {
            Some(rule) => bind::rule(rule, tables, &self.manner),
            None => sql(&self.manner)
                .map_err(|error| self.manner.mended_by(error, |other| sql(other).is_ok())),
        });
        bound.map_err(|error| error.within(&self.text))
    }

    /// Binds a rule to tables that are made up from its atoms, with columns `c1`, `c2` and so on.
    pub fn bind_without_data(&self) -> Result<BoundQuery, Error> {
        match &self.rule {
            Some(rule) => self.bind(&bind::implied_tables(rule)),
            None => Err(Error::new("SQL needs the columns and keys of its tables")
                .with_hint("declare them, or write a rule such as q(x) :- R(x | y)")),
        }
    }
}

fn terms_of(atom: &RuleAtom) -> Result<Vec<RuleTerm>> {
    let term = |(position, term): (usize, &Term)| match term {
        Term::Constant(value, span) => match value.to_array() {
            Ok(array) => Ok(RuleTerm::Constant(array)),
            Err(cause) => Err(Error::new(cause.to_string()).at(*span)),
        },
        Term::Fresh(_) => Ok(RuleTerm::Variable),
        Term::Variable(name) => {
            let same = |other: &Term| matches!(other, Term::Variable(o) if o.text == name.text);
            let earlier = atom.terms[..position].iter().position(same);
            Ok(earlier.map_or(RuleTerm::Variable, RuleTerm::SameAs))
        }
    };
    atom.terms.iter().enumerate().map(term).collect()
}
