//! The class in words: what it means, why it holds, and what would make the query easier.

use eitherway_logic::{Change, Class, Cycle, Query, Theorem, Var};
use eitherway_sql::{BoundQuery, Unclassified};

use super::model::{Model, Names, Remedy, list};
use super::naming::{Naming, column};

/// The name of a class in JSON.
pub(super) fn identifier(class: Class) -> &'static str {
    match class {
        Class::FirstOrder => "first-order",
        Class::Polynomial => "polynomial",
        Class::ConpComplete => "conp-complete",
    }
}

impl Model {
    /// The name of the class in a sentence.
    pub fn class_name(&self) -> String {
        self.class.replace("conp", "coNP")
    }
}

pub(super) fn classified(model: &mut Model, query: &Query, names: &Naming) {
    let graph = query.attack_graph();
    let class = graph.class();
    let cycles = graph.cycles();
    // A nonterminal cycle is the one that takes a query beyond Theorem 3.
    let cycle = cycles
        .iter()
        .min_by_key(|cycle| (!cycle.strong, cycle.terminal));
    model.class = identifier(class);
    model.meaning = match class {
        Class::FirstOrder => {
            "The easiest class. The certain answers take one join and one grouping per table, \
             however many conflicts there are, and `eitherway rewrite` prints them as plain SQL."
        }
        Class::Polynomial => {
            "The certain answers take polynomial time on any data: a graph algorithm finds them, \
             with no search. No first-order query can, so `eitherway rewrite` does not apply."
        }
        Class::ConpComplete => {
            "The hard class. The certain answers are still exact, and come quickly where conflicts \
             are few or far apart. Many entangled conflicts can take exponential time, which \
             --timeout bounds."
        }
    };
    model.reason = match cycle {
        Some(cycle) => blame(cycle, query, names),
        None if graph.attacks().next().is_none() => {
            "No atom attacks another: the row kept for one key never decides which key of another \
             table matters."
                .to_owned()
        }
        None => {
            "The attacks form no cycle, so the tables can be settled one after another.".to_owned()
        }
    };
    model.cycle = cycle.map(|cycle| cycle.atoms.map(|atom| names.atom(atom)));
    model.theorem = Some(theorem(query, model.acyclic == Some(true)));
}

fn blame(cycle: &Cycle, query: &Query, names: &Naming) -> String {
    let [f, g] = cycle.atoms;
    let (first, second) = (names.atom(f), names.atom(g));
    let strength = if cycle.strong {
        let open = list(&names.vars(&(&query.key(g) - &query.boxplus(f))), "and");
        format!(
            "The cycle is strong, because the key of {first} does not determine {open} in the key of {second}."
        )
    } else {
        "The cycle is weak, because each of the two keys determines the other, and no cycle is strong."
            .to_owned()
    };
    format!(
        "{first} and {second} attack each other: the row kept in either decides which rows of the \
         other count, so neither can be settled first. {strength}"
    )
}

fn theorem(query: &Query, acyclic: bool) -> String {
    let (number, statement) = match query.theorem() {
        Some(Theorem::NoCycle) => (
            "Theorem 1",
            "an attack graph with no cycle means first-order".into(),
        ),
        Some(Theorem::StrongCycle) => ("Theorem 2", "a strong cycle means coNP-complete".into()),
        Some(Theorem::TerminalCycles) => (
            "Theorem 3",
            "cycles that are all weak and terminal (they attack nothing else) mean polynomial"
                .into(),
        ),
        Some(Theorem::Ac(k)) => ("Theorem 4", format!("this query, AC({k}), is polynomial")),
        Some(Theorem::C(k)) => ("Corollary 1", format!("this query, C({k}), is polynomial")),
        None => {
            let scope = match query.class() {
                Class::FirstOrder => "Theorem 1 holds for cyclic queries too",
                Class::ConpComplete => "Theorem 2 holds for cyclic queries too",
                Class::Polynomial if acyclic => {
                    "Conjecture 1 is true, so nonterminal weak cycles mean polynomial"
                }
                Class::Polynomial => {
                    "Conjecture 1 is true, for cyclic queries too, so weak cycles mean polynomial"
                }
            };
            ("Koutris and Wijsen, 2017", scope.into())
        }
    };
    format!("{number}: {statement}.")
}

pub(super) fn unclassified(model: &mut Model, why: &Unclassified) {
    model.class = "unclassified";
    model.meaning = "The certain answers are exact, as for any query, but no theorem bounds their \
                     cost. They come quickly where conflicts are few or far apart, and --timeout \
                     bounds the rest.";
    model.reason = format!("The theory does not reach this query, because {why}.");
}

pub(super) fn remedies(
    bound: &BoundQuery,
    is_rule: bool,
    query: &Query,
    names: &Naming,
) -> Vec<Remedy> {
    let place = match (is_rule, bound.aggregates.is_empty()) {
        (true, _) => "the head",
        (false, true) => "the output",
        (false, false) => "GROUP BY",
    };
    let name = |var: &Var| {
        if is_rule {
            names.var(*var)
        } else {
            column(bound, *var)
        }
    };
    let remedy = |remedy: eitherway_logic::Remedy| {
        let class = identifier(remedy.class);
        let (change, names, text) = match &remedy.change {
            Change::Output(vars) => {
                let columns: Names = vars.iter().map(name).collect();
                let each = if columns.len() == 1 { "it" } else { "each" };
                let added = list(&columns, "and");
                let text = format!("Add {added} to {place}, or fix {each} to one value: {class}.");
                ("output", columns, text)
            }
            Change::Consistent(atom) => {
                let atom = names.atom(*atom);
                let text = format!("Resolve the conflicts of {atom}: {class} on that data.");
                ("no-conflict", vec![atom], text)
            }
        };
        Remedy {
            change,
            names,
            class,
            text,
        }
    };
    query.remedies().into_iter().map(remedy).collect()
}
