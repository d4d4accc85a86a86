//! One query for a model: each node that it reads is a CTE, named as compiled SQL names its relation.
//!
//! A seed's or a source's key is the key of its table where it can be. Any other key, such as that of
//! a model or of a test with `where`, is a pick of one row per key. Its ties are that key's conflicts:
//!
//! ```text
//! WITH "shop.main.payments"       AS (SELECT * FROM "payments"),
//!      "shop.main.stg_payments 0" AS (select … from "shop"."main"."payments"),
//!      "shop.main.stg_payments"   AS (SELECT * FROM "… 0" WHERE ((reference) IS NOT NULL) IS NOT TRUE
//!                                     UNION ALL SELECT * FROM (SELECT DISTINCT ON (reference) * …)),
//!      "shop.main.balances"       AS (select … join "shop"."main"."stg_payments" …)
//! SELECT * FROM "shop.main.balances"
//! ```
//!
//! Several keys pick one after the other. That reaches every largest set of rows that violates none,
//! and maybe some smaller ones, so it can err only towards "unstable".

use eitherway_sources::dbt::{Key, Kind, Project, Rows};
use eitherway_sql::{TableName, parse_as};

use super::Inputs;
use crate::findings::{Cause, Triaged};
use crate::open::{Need, open};
use crate::{Call, Declaration, Declarations, Error, ErrorKind};

/// Whether the rows that share a key are rivals.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Repairs {
    /// A run keeps one of them.
    Made,
    /// All stay, as they do when dbt builds the model.
    Omitted,
}

pub(crate) struct Script<'a> {
    project: &'a Project,
    pub declared: Declarations,
    /// Whether anything that the model reads has a key.
    pub has_keys: bool,
    ctes: String,
    /// The model's own.
    relation: &'a str,
    parts: Vec<Part<'a>>,
    /// The line on which `ctes` ends, from 1.
    line: u64,
}

/// The body of one CTE.
struct Part<'a> {
    /// The line on which it starts.
    line: u64,
    node: usize,
    /// The key by which it picks, if it does.
    key: Option<&'a Key>,
}

impl<'a> Script<'a> {
    pub fn new(
        inputs: &mut Inputs<'a>,
        model: usize,
        repairs: Repairs,
        call: &Call,
    ) -> Result<Self, Error> {
        let project = inputs.project;
        let mut script = Self {
            project,
            declared: inputs.declarations(),
            has_keys: false,
            ctes: String::new(),
            relation: &project.nodes[model].relation,
            parts: Vec::new(),
            line: 1,
        };
        let upstream = project.upstream(model);
        for (index, &at) in upstream.iter().enumerate() {
            let node = &project.nodes[at];
            let mut earlier = upstream[..index].iter().map(|&at| &project.nodes[at]);
            if let Some(twin) = earlier.find(|other| other.relation == node.relation) {
                let (one, other) = (&twin.name, &node.name);
                return Err(Error::usage(format!(
                    "`{one}` and `{other}` are the same table"
                )));
            }
            let (body, taken) = match node.kind {
                Kind::Model => (script.model(at, model, call)?, None),
                _ => script.input(inputs, at, repairs, call)?,
            };
            // A model's own key speaks of what reads it.
            let applies = |own| Some(own) != taken && at != model && repairs == Repairs::Made;
            let keys = node
                .keys
                .iter()
                .enumerate()
                .filter(|(own, _)| applies(*own));
            let keys: Vec<&Key> = keys.map(|(_, key)| key).collect();
            let stage = |number: usize| match number == keys.len() {
                true => quoted(&node.relation),
                false => quoted(&format!("{} {number}", node.relation)),
            };
            script.push(&stage(0), &body, at, None);
            for (number, key) in keys.iter().enumerate() {
                script.push(
                    &stage(number + 1),
                    &pick(&stage(number), key),
                    at,
                    Some(key),
                );
            }
            script.has_keys |= !keys.is_empty();
        }
        Ok(script)
    }

    fn push(&mut self, name: &str, body: &str, node: usize, key: Option<&'a Key>) {
        let word = if self.parts.is_empty() { "WITH" } else { "," };
        let (head, tail) = (format!("{word} {name} AS (\n"), format!("{body}\n)\n"));
        let breaks = |text: &str| text.matches('\n').count() as u64;
        let line = self.line + breaks(&head);
        self.parts.push(Part { line, node, key });
        self.line = line + breaks(&tail);
        self.ctes.extend([head, tail]);
    }

    /// The code of a model, if it is one query that reads only what dbt knows it to read.
    fn model(&self, at: usize, model: usize, call: &Call) -> Result<String, Error> {
        let (nodes, node) = (&self.project.nodes, &self.project.nodes[at]);
        let refusal = |why: &str| match at == model {
            true => Error::new(ErrorKind::Query, why),
            false => Error::new(ErrorKind::Query, format!("it reads `{}`: {why}", node.name)),
        };
        let code = match &node.rows {
            Ok(Rows::Query(code)) => code,
            other => {
                return Err(refusal(
                    other.as_ref().err().map_or("it has no SQL", |why| why),
                ));
            }
        };
        let statement = parse_as(code, self.declared.manner(call.options))
            .map_err(|error| self.refusal(&error, at, model, 1))?;
        let relations = self.project.upstream(at).into_iter().filter(|&up| up != at);
        let relations = relations.map(|up| TableName {
            name: &nodes[up].relation,
            caseless: false,
        });
        statement
            .tables(&Vec::from_iter(relations))
            .map_err(|error| {
                let error = error.with_hint("only what ref() and source() name can be followed");
                self.refusal(&error, at, model, 1)
            })?;
        Ok(code.clone())
    }

    /// Declares a seed or a source. Returns the query for its rows, and the key that this obeys.
    fn input(
        &mut self,
        inputs: &mut Inputs,
        at: usize,
        repairs: Repairs,
        call: &Call,
    ) -> Result<(String, Option<usize>), Error> {
        let own = self.project.nodes[at].name.to_lowercase();
        let decisions = inputs
            .decisions()
            .iter()
            .filter(|_| repairs == Repairs::Made);
        let decisions = decisions.filter(|decision| decision.table.to_lowercase() == own);
        self.declared.decisions.extend(decisions.cloned());

        let input = inputs.get(at, call)?;
        let whole = Declaration {
            // No model can mean this by a name of its own.
            name: format!("{} (all rows)", input.table.name),
            key: None,
            prefer: None,
            weight: None,
            ..input.table.clone()
        };
        let all = |table: &Declaration| format!("SELECT * FROM {}", quoted(&table.name));
        let (query, tables) = match (repairs, input.table.key.as_deref()) {
            (Repairs::Omitted, _) => (all(&whole), vec![whole]),
            (_, Some([column])) if input.has_exempt_rows => {
                let (keyed, rest, column) = (all(&input.table), all(&whole), quoted(column));
                let query = format!(
                    "{keyed} WHERE {column} IS NOT NULL UNION ALL {rest} WHERE {column} IS NULL"
                );
                (query, vec![input.table.clone(), whole])
            }
            _ => (all(&input.table), vec![input.table.clone()]),
        };
        self.has_keys |= tables.iter().any(|table| table.key.is_some());
        self.declared.tables.extend(tables);
        Ok((query, input.taken))
    }

    /// The query for the model's rows, as a set.
    pub fn rows(&self) -> String {
        format!("{}SELECT * FROM {}", self.ctes, quoted(self.relation))
    }

    /// The query for each of its rows with the number of its copies.
    pub fn copies(&self, columns: &[String]) -> String {
        let columns: Vec<_> = columns.iter().map(|name| quoted(name)).collect();
        let (ctes, columns, model) = (&self.ctes, columns.join(", "), quoted(self.relation));
        format!(
            "{ctes}SELECT {columns}, count(*) AS \"number of copies\" FROM {model} GROUP BY {columns}"
        )
    }

    /// The names of the model's columns. A mistake is named by its model and its line there.
    pub fn columns(&self, call: &Call) -> Result<Vec<String>, Error> {
        let located = |error: eitherway_sql::Error| {
            let part = error.position().and_then(|(line, _)| self.part_at(line));
            let model = self.parts.last().map_or(0, |part| part.node);
            match part {
                Some(Part {
                    key: Some(key),
                    node,
                    ..
                }) => {
                    let (name, key) = (&self.project.nodes[*node].name, key.columns.join(", "));
                    let message = format!("the key ({key}) of `{name}`: {}", error.message());
                    Error::new(ErrorKind::Query, message)
                }
                Some(part) => self.refusal(&error, part.node, model, part.line),
                None => Error::new(ErrorKind::Query, error.message()),
            }
        };
        let statement =
            parse_as(&self.rows(), self.declared.manner(call.options)).map_err(located)?;
        let store = open(&self.declared, &statement, Need::Columns, call)?;
        let tables: Vec<_> = store.describe().into_iter().map(|t| t.info).collect();
        let outputs = statement.bind(&tables).map_err(located)?.outputs;
        Ok(outputs.into_iter().map(|output| output.name).collect())
    }

    /// A mistake in the code of the node `at`, which starts on line `first`, as `model`'s reason.
    fn refusal(&self, error: &eitherway_sql::Error, at: usize, model: usize, first: u64) -> Error {
        let owner = (at != model).then(|| format!("in `{}`", self.project.nodes[at].name));
        let line = error.position().map(|(line, _)| line + 1 - first);
        let place: Vec<_> = owner
            .into_iter()
            .chain(line.map(|line| format!("at line {line}")))
            .collect();
        let colon = if place.is_empty() { "" } else { ": " };
        let hint = error
            .hint()
            .map_or(String::new(), |hint| format!("\n  {hint}"));
        let message = format!("{}{colon}{}{hint}", place.join(" "), error.message());
        Error::new(ErrorKind::Query, message)
    }

    fn part_at(&self, line: u64) -> Option<&Part<'a>> {
        let mut parts = self.parts.iter().filter(|_| line < self.line);
        parts.rfind(|part| part.line <= line)
    }

    /// What triage has found in one of these queries, in the terms of the project.
    pub fn causes(&self, triaged: &Triaged) -> Vec<Cause> {
        let mut causes: Vec<Cause> = triaged.causes().collect();
        for cause in &mut causes {
            let Some(construct) = &mut cause.construct else {
                continue;
            };
            let Some(part) = self.part_at(construct.position.0) else {
                continue;
            };
            construct.position.0 -= part.line - 1;
            cause.heading.name = self.project.nodes[part.node].name.clone();
            if let Some(key) = part.key {
                cause.construct = None;
                // The rows may agree in more than their key. If that is an expression, all must do.
                let value = |column: &String| {
                    let mut shared = cause.at.iter();
                    shared.find(|(name, _)| name.eq_ignore_ascii_case(column.trim_matches('"')))
                };
                let values = key.columns.iter().map(|column| value(column).cloned());
                cause.at = values.collect::<Option<_>>().unwrap_or(cause.at.clone());
            }
        }
        causes.sort_by_key(|cause| std::cmp::Reverse(cause.effect.answers));
        causes
    }
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// One of the rows of each key, and all rows of which the key says nothing.
fn pick(rows: &str, key: &Key) -> String {
    // The line breaks end any comment in what a test gives.
    let columns: Vec<_> = key
        .columns
        .iter()
        .map(|column| format!("{column}\n"))
        .collect();
    // A tie names its values as the operator below it does. A union gives them the model's names.
    let named =
        format!("(SELECT * FROM {rows} UNION ALL SELECT * FROM {rows} WHERE false) AS named");
    let picked = format!("SELECT DISTINCT ON ({}) * FROM {named}", columns.join(", "));
    let known = columns.iter().filter(|_| key.ignores_null);
    let known = known.map(|column| format!("({column}) IS NOT NULL"));
    let only = key.only.iter().map(|only| format!("({only}\n)"));
    match only.chain(known).collect::<Vec<_>>().join(" AND ") {
        condition if condition.is_empty() => picked,
        condition => format!(
            "SELECT * FROM {rows} WHERE ({condition}) IS NOT TRUE \
             UNION ALL SELECT * FROM ({picked} WHERE {condition}) AS picked"
        ),
    }
}
