//! Probabilities and aggregates in words.

use eitherway_logic::{Query, SafeRule, SafeStep};
use eitherway_sql::{BoundQuery, Function, Output, Selected};

use super::model::{Aggregate, Probability, Rule, list};
use super::naming::Naming;

pub(super) fn probability(query: &Query, names: &Naming) -> Probability {
    let rules: Vec<_> = query
        .safe_steps()
        .iter()
        .map(|step| rule(step, names))
        .collect();
    let (class, meaning) = if rules.iter().all(|step| step.rule.is_some()) {
        (
            "FP",
            "The query is safe (Theorem 5), so --probability is exact and fast on any data.",
        )
    } else {
        (
            "#P-hard",
            "The query is not safe (Theorem 5). --probability is exact while the conflicts allow \
             it, and otherwise gives an estimate with its error.",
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

fn rule(step: &SafeStep, names: &Naming) -> Rule {
    let atoms = names.atoms(&step.atoms);
    let these = list(&atoms, "and");
    let variable = match step.rule {
        Some(SafeRule::Union(var) | SafeRule::Sum(var)) => Some(names.var(var)),
        _ => None,
    };
    let var = variable.as_deref().unwrap_or_default();
    let (rule, text) = match step.rule {
        Some(SafeRule::Fact) => (Some("R1"), format!("{these} is a single fact")),
        Some(SafeRule::Product) => (Some("R2"), format!("{these} fall into independent parts")),
        Some(SafeRule::Union(_)) => (
            Some("R3"),
            format!("{var} is in every key of {these}, so its values are independent"),
        ),
        Some(SafeRule::Sum(_)) => (
            Some("R4"),
            format!("a fixed key decides {var}, so its values exclude one another"),
        ),
        None => (
            None,
            format!(
                "No rule applies to {these}: they are joined, no variable is in all their keys, and no key is fixed"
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
