//! What an explanation holds, in the user's names. This is also its JSON form.

use serde::Serialize;

pub(super) type Names = Vec<String>;

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Model {
    pub class: &'static str,
    /// What the class means for the user.
    pub meaning: &'static str,
    /// Why the query is in it.
    pub reason: String,
    pub theorem: Option<String>,
    /// The two atoms whose cycle is responsible for the class.
    pub cycle: Option<[String; 2]>,
    pub remedies: Vec<Remedy>,
    /// This and `safe` are unknown for an unclassified query.
    pub acyclic: Option<bool>,
    pub safe: Option<bool>,
    pub head: Names,
    pub atoms: Vec<Atom>,
    pub join_tree: Option<Vec<Link>>,
    pub attacks: Vec<Attack>,
    /// Those of two atoms.
    pub cycles: Vec<Cycle>,
    pub plan: Vec<Step>,
    pub probability: Probability,
    /// `fp` or `sharp-p-complete`, unless the query is unclassified.
    pub counting: Option<&'static str>,
    pub counting_rules: Vec<Rule>,
    pub aggregates: Vec<Aggregate>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Remedy {
    /// `output` for columns to add, `no-conflict` for an atom.
    pub change: &'static str,
    pub names: Names,
    pub class: &'static str,
    pub text: String,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Atom {
    pub name: String,
    pub table: String,
    /// The member of the union that it belongs to, from 1.
    pub branch: usize,
    pub keyed: bool,
    pub key: Names,
    pub others: Names,
    pub filter: Option<String>,
    #[serde(flatten)]
    pub closures: Option<Closures>,
}

/// An atom's dependency and the closures of its key, none of which show head variables.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Closures {
    pub dependency: Dependency,
    pub plus: Names,
    pub boxplus: Names,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Dependency {
    pub from: Names,
    pub to: Names,
}

/// Two atoms and the variables that they share.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Link {
    pub from: String,
    pub to: String,
    pub label: Names,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Attack {
    pub from: String,
    pub to: String,
    pub strong: bool,
    pub on_cycle: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Cycle {
    pub atoms: [String; 2],
    pub strong: bool,
    pub terminal: bool,
}

/// A step of the plan. Those of `steps` run first.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Step {
    pub kind: &'static str,
    pub atoms: Names,
    pub text: String,
    /// For a conjunctive leaf, the class that it has as a query of its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub class: Option<&'static str>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Probability {
    pub class: &'static str,
    pub meaning: &'static str,
    pub rules: Vec<Rule>,
}

/// One call of IsSafe.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Rule {
    /// `R1` to `R4`, `plain` for atoms that no repair changes, or none where IsSafe fails.
    pub rule: Option<&'static str>,
    pub atoms: Names,
    pub variable: Option<String>,
    pub depth: usize,
    pub text: String,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Aggregate {
    pub name: String,
    pub function: &'static str,
    pub text: String,
}

impl Atom {
    /// The paper's notation: `R(x | y)`.
    pub fn notation(&self) -> String {
        let terms = format!("{} | {}", self.key.join(", "), self.others.join(", "));
        format!("{}({})", self.name, terms.trim_matches(' '))
    }
}

/// `{x, y}`.
pub(super) fn set(names: &[String]) -> String {
    format!("{{{}}}", names.join(", "))
}

/// `a, b and c`, or with another last word.
pub(super) fn list(names: &[String], word: &str) -> String {
    match names.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} {word} {last}", others.join(", ")),
        None => "nothing".to_owned(),
    }
}
