//! The plan in words.

use eitherway_logic::{CyclePlan, CycleStep, Fold, Query, VarSet};

use super::model::{Names, Step, list, set};
use super::naming::Naming;

fn step(kind: &'static str, atoms: Names, text: impl Into<String>) -> Step {
    Step {
        kind,
        atoms,
        text: text.into(),
        class: None,
        steps: Vec::new(),
    }
}

pub(super) fn classified(query: &Query, names: &Naming) -> Vec<Step> {
    let folds = query.fold_plan();
    let steps: Vec<_> = folds.iter().map(|part| fold(part, query, names)).collect();
    if steps.len() == 1 {
        return steps;
    }
    let text = "Join the results of these independent parts";
    vec![Step {
        steps,
        ..step("join", names.atoms.clone(), text)
    }]
}

pub(super) fn unclassified() -> Vec<Step> {
    let text = "Decide each possible answer from its witnesses";
    vec![Step {
        steps: search(),
        ..step("lineage", Vec::new(), text)
    }]
}

fn fold(node: &Fold, query: &Query, names: &Naming) -> Step {
    let per = |output: &VarSet| match output.len() {
        0 => String::new(),
        _ => format!(", per value of {}", list(&names.vars(output), "and")),
    };
    match node {
        Fold::Atom { atom, output, rest } => {
            let name = names.atom(*atom);
            let test = if rest.is_empty() {
                "match"
            } else {
                "match and join the results below"
            };
            let text = format!(
                "Fold {name}{}: keep the blocks whose rows all {test}",
                per(output)
            );
            let steps = rest.iter().map(|part| fold(part, query, names)).collect();
            Step {
                steps,
                ..step("fold", vec![name], text)
            }
        }
        Fold::Core { atoms, output } => {
            let core = query.core(atoms, output);
            let (kind, steps) = match core.cycle_plan() {
                Some(plan) => ("weak-cycles", weak_cycles(&plan, names.within(&plan.query))),
                None => ("lineage", search()),
            };
            let atoms = names.atoms(atoms);
            let text = format!(
                "Decide {} together from their witnesses{}",
                list(&atoms, "and"),
                per(output)
            );
            Step {
                steps,
                ..step(kind, atoms, text)
            }
        }
    }
}

fn purify() -> Step {
    step(
        "purify",
        Vec::new(),
        "Purify: drop each block that has a row in no witness (Lemma 1)",
    )
}

fn search() -> Vec<Step> {
    vec![
        purify(),
        step(
            "split",
            Vec::new(),
            "Split the witnesses into groups that share no block",
        ),
        step(
            "sat",
            Vec::new(),
            "Search each group for a repair with no witness, by SAT if need be",
        ),
    ]
}

fn weak_cycles(plan: &CyclePlan, mut names: Naming) -> Vec<Step> {
    let count = plan.query.variable_count().max(names.variables.len());
    names.variables.resize(count, String::new());
    let mut steps = vec![purify()];
    let mut dissolved = 0;
    for next in &plan.steps {
        steps.push(match next {
            CycleStep::Eliminate { atom, .. } => {
                let name = names.atom(*atom);
                let text =
                    format!("Fold {name}: find a block whose every option leaves the rest certain");
                step("fold", vec![name], text)
            }
            CycleStep::Saturate { from, to } => {
                let (from, to) = (set(&names.vars(from)), names.var(*to));
                let text =
                    format!("Saturate: drop the witnesses in which {from} does not determine {to}");
                step("saturate", Vec::new(), text)
            }
            CycleStep::Dissolve {
                cycle,
                component,
                merged,
            } => {
                dissolved += 1;
                let (atoms, name) = (names.atoms(cycle), format!("cycle #{dissolved}"));
                let text = format!(
                    "Dissolve {} → {}: drop the components that a repair can escape, and make each \
                     other one a block of {name}",
                    atoms.join(" → "),
                    atoms[0]
                );
                names.variables[component.0] = format!("component #{dissolved}");
                names.atoms[merged.0] = name;
                step("dissolve", atoms, text)
            }
        });
    }
    steps
}
