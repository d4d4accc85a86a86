//! Probabilities, counts and aggregates in words.

use eitherway_logic::{AtomId, Query, SafeRule, SafeStep};
use eitherway_sql::{BoundQuery, Function, Output, Selected};

use super::model::{Aggregate, Model, Probability, Rule, list};
use super::naming::Naming;

pub(super) fn probability(query: &Query, names: &Naming) -> Probability {
    let rules = rules(query, names);
    let (class, meaning) = if rules.iter().all(|step| step.rule.is_some()) {
        (
            "FP",
            "The query is safe (Theorem 5), so --probability is exact and fast on any data.",
        )
    } else {
        (
            "#P-hard",
            "The query is not safe (Theorem 5), so probabilities are hard where rows have weights. \
             Without weights they are as hard as counting. Where it is hard, --probability is exact \
             while the conflicts allow it, and otherwise gives an estimate with its error.",
        )
    };
    Probability {
        class,
        meaning,
        rules,
    }
}

pub(super) fn unclassified_probability() -> Probability {
    let meaning = "IsSafe does not apply. --probability is exact while the conflicts allow it, and \
                   otherwise gives an estimate with its error.";
    Probability {
        class: "unclassified",
        meaning,
        rules: Vec::new(),
    }
}

pub(super) fn counting(model: &mut Model, bound: &BoundQuery, query: &Query, names: &Naming) {
    let filters_outside_key = |AtomId(atom)| {
        let atom = &bound.branches[0].atoms[atom];
        let mut read = atom.filter.iter().flat_map(|filter| filter.inputs());
        let key = bound.tables[atom.table].key.as_ref();
        key.is_some_and(|key| read.any(|column| !key.contains(column)))
    };
    model.counting_rules = rules(&query.for_counting(filters_outside_key), names);
    let is_easy = model.counting_rules.iter().all(|step| step.rule.is_some());
    model.counting = Some(if is_easy { "fp" } else { "sharp-p-complete" });
}

impl Model {
    /// The class of counting in a sentence, and what it means.
    pub fn counting_in_words(&self) -> Option<(&'static str, &'static str)> {
        Some(match self.counting? {
            "fp" => (
                "FP",
                "Repairs can be counted in polynomial time (Theorem 7). On files, --count is exact \
                 on any data, and so is --probability without weights.",
            ),
            _ => (
                "#P-complete",
                "Counting repairs is hard (Theorem 7). --count is exact while the conflicts allow \
                 it, and otherwise ends with exit code 3.",
            ),
        })
    }
}

fn rules(query: &Query, names: &Naming) -> Vec<Rule> {
    let steps = query.safe_steps();
    steps.iter().map(|step| rule(query, step, names)).collect()
}

fn rule(query: &Query, step: &SafeStep, names: &Naming) -> Rule {
    let atoms = names.atoms(&step.atoms);
    let these = list(&atoms, "and");
    let mut varying = step.atoms.clone();
    varying.retain(|&atom| !query.atom(atom).consistent);
    let keyed = list(&names.atoms(&varying), "and");
    let variable = match step.rule {
        Some(SafeRule::Union(var) | SafeRule::Sum(var)) => Some(names.var(var)),
        _ => None,
    };
    let var = variable.as_deref().unwrap_or_default();
    let (rule, text) = match step.rule {
        Some(SafeRule::Plain) => (
            Some("plain"),
            format!("no repair changes what the query sees of {these}"),
        ),
        Some(SafeRule::Fact) => (Some("R1"), format!("{these} is a single fact")),
        Some(SafeRule::Product) => (Some("R2"), format!("{these} fall into independent parts")),
        Some(SafeRule::Union(_)) => (
            Some("R3"),
            format!("{var} is in every key of {keyed}, so its values are independent"),
        ),
        Some(SafeRule::Sum(_)) => (
            Some("R4"),
            format!("a fixed key decides {var}, so its values exclude one another"),
        ),
        None => (
            None,
            format!(
                "No rule applies to {these}: they are joined, no variable is in every key of {keyed}, and no key is fixed"
            ),
        ),
    };
    Rule {
        rule,
        atoms,
        variable,
        depth: step.depth,
        text,
    }
}

pub(super) fn aggregates(bound: &BoundQuery) -> Vec<Aggregate> {
    const ADDED: &str = "over all repairs. Each group of entangled conflicts adds its own extremes. \
                         If one is too large, the bounds stay safe and `exact` is false";
    const EXTREME: &str = "over the repairs where it is not NULL. One bound is the extreme witness, \
                           and the other takes a search with the certainty test";
    let aggregate = |Output { name, value }: &Output| {
        let Selected::Aggregate(at) = value else {
            return None;
        };
        let (function, method) = match bound.aggregates[*at].function {
            Function::Count => ("COUNT", ADDED),
            Function::Sum => ("SUM", ADDED),
            Function::Min => ("MIN", EXTREME),
            Function::Max => ("MAX", EXTREME),
        };
        let text = format!("{name}_low and {name}_high bound the {function} {method}.");
        Some(Aggregate {
            name: name.clone(),
            function,
            text,
        })
    };
    bound.outputs.iter().filter_map(aggregate).collect()
}
