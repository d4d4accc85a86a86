//! The commands: execute, then render.

use std::path::Path;

use eitherway_execute::commands;
use eitherway_render as render;

use crate::{
    Answers, Conflicts, Database, Dialect, Error, Explanation, Options, Resolution, Stability,
    Tables, Triage, Why,
};

impl Database {
    /// Answers a query, in SQL or as a rule.
    pub fn query(&self, query: &str, options: &Options) -> Result<Answers, Error> {
        commands::query(&self.0, query, options)
    }

    /// Explains a query. What it says holds for any rows, and a rule needs no tables at all.
    ///
    /// ```
    /// let explanation = eitherway::Database::new().explain("q() :- R(x | z), S(y | z)")?;
    /// assert!(explanation.to_string().starts_with("Class: coNP-complete"));
    /// # Ok::<(), eitherway::Error>(())
    /// ```
    pub fn explain(&self, query: &str) -> Result<Explanation, Error> {
        self.explain_with(query, &Options::default())
    }

    /// As [`Self::explain`], for the query as [`ranked`](Options::ranked) and
    /// [`no_ranges`](Options::no_ranges) make it. The other options have no effect.
    pub fn explain_with(&self, query: &str, options: &Options) -> Result<Explanation, Error> {
        let (statement, bound) = commands::explain(&self.0, query, options)?;
        Ok(render::explain(&statement, &bound))
    }

    /// Explains one answer. It has a value for each output that is no aggregate, spelled as in CSV
    /// output; `None` is NULL. With aggregates, the question is whether the group exists.
    pub fn why(
        &self,
        query: &str,
        answer: &[Option<&str>],
        options: &Options,
    ) -> Result<Why, Error> {
        let (reason, repair) = commands::why(&self.0, query, answer, options)?;
        Ok(Why(reason, repair))
    }

    /// Counts the key conflicts of every table, and finds the largest.
    pub fn check(&self, options: &Options) -> Result<Conflicts, Error> {
        commands::check(&self.0, options).map(Conflicts)
    }

    /// Finds the conflicts and the ties that can change the result of one of these queries, each
    /// given by a name to show and its text. An outermost `LIMIT` is part of its query.
    ///
    /// ```
    /// use eitherway::{Database, Options, Table};
    ///
    /// let folder = tempfile::tempdir()?;
    /// let path = folder.path().join("orders.csv");
    /// std::fs::write(&path, "id,amount,note\n1,20,a\n1,20,b\n2,30,c\n2,35,d\n")?;
    ///
    /// let mut database = Database::new();
    /// database.add(Table::from_path(path).key(["id"]));
    /// let queries = [("revenue", "SELECT sum(amount) FROM orders")];
    /// let triage = database.triage(&queries, &Options::default())?;
    /// assert!(triage.to_string().starts_with("1 of 2 conflicts can change this result"));
    ///
    /// database.add(Table::new("orders").prefer("amount DESC"));
    /// assert!(!database.triage(&queries, &Options::default())?.found());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn triage(&self, queries: &[(&str, &str)], options: &Options) -> Result<Triage, Error> {
        commands::triage(&self.0, queries, options).map(Triage)
    }

    /// Says which models of a compiled dbt project give the same rows in every run, and what is to
    /// blame for the others. `select` has names, each maybe with `+` before or after it as in dbt; if
    /// it is empty, all models are selected.
    ///
    /// Seeds are read from their files, and sources from the [connected](Self::connect) database or
    /// else that of the project's profile. A declared table speaks of the seed or source of its name.
    pub fn dbt(
        &self,
        project: impl AsRef<Path>,
        select: &[&str],
        options: &Options,
    ) -> Result<Stability, Error> {
        commands::dbt(&self.0, project.as_ref(), select, options).map(Stability)
    }

    /// Every table with one row for each key, after preferences and decisions. No row is picked at
    /// random: the rows of the keys that are still open are kept apart.
    pub fn resolve(&self, options: &Options) -> Result<Resolution, Error> {
        commands::resolve(&self.0, options).map(Resolution)
    }

    /// One self-contained HTML page with the conflicts of every table and, given a query, its
    /// possible answers, the reasons why some are not certain, and its attack graph. A
    /// [`mode`](Options::mode) that weighs or counts adds its figures to the answers.
    pub fn report(&self, query: Option<&str>, options: &Options) -> Result<String, Error> {
        let (checked, asked) = commands::report(&self.0, query, options)?;
        Ok(render::report(&checked, asked.as_ref()))
    }

    /// One SQL statement that gives the query's certain answers on any data, with the query's own
    /// output columns. It needs the tables' columns and keys, but not their rows.
    ///
    /// Only a first-order query has such a statement. Any other is refused with the reason, and so
    /// is a function that the engine lacks or reads differently.
    ///
    /// ```
    /// use eitherway::{Database, Dialect};
    ///
    /// let sentence = Database::new().rewrite("q(x) :- R(x | 'a')", Dialect::Logic)?;
    /// assert_eq!(sentence, "certain(x) ≡\n  R(x | _) ∧ ∀c2 (R(x | c2) → c2 = 'a')");
    /// # Ok::<(), eitherway::Error>(())
    /// ```
    pub fn rewrite(&self, query: &str, dialect: Dialect) -> Result<String, Error> {
        commands::rewrite(&self.0, query, dialect.engine())
    }

    /// The query's tables, purified (Lemma 1): every row that is left takes part in a match of the
    /// query, and the certain answers are the same as before.
    pub fn purify(&self, query: &str, options: &Options) -> Result<Tables, Error> {
        commands::purify(&self.0, query, options)
    }

    /// Reduces q₀ to a rule with a strong cycle (Theorem 2).
    ///
    /// This database holds the tables `r0(x | y)` and `s0(y, z | x)`. The result has a table for
    /// each atom of `query`, with columns `c1`, `c2` and so on. On those, `query` is certain exactly
    /// if q₀ is certain here. If it has a head, that answer is `d` in every column.
    pub fn reduce(&self, query: &str, options: &Options) -> Result<Tables, Error> {
        commands::reduce(&self.0, query, options)
    }
}
