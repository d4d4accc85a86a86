//! A tree of operators in words, with the class of each conjunctive leaf.

use eitherway_sql::display::display;
use eitherway_sql::plan::{By, Grouping, Lookup, Plan, Tree, Window};
use eitherway_sql::{BoundQuery, Expression, Selected};

use super::class::identifier;
use super::model::{Aggregate, Model, Step, list};

const PROMISE: &str = "The answers are exact: a row is certain only if every run gives it, whichever rows \
    are right and however ties are broken. No theorem bounds the cost, which follows the rows in doubt. \
    What cannot be decided within the budgets or --timeout ends with exit code 3 and is never guessed.";

pub(super) fn describe(model: &mut Model, bound: &BoundQuery, tree: &Tree) {
    model.meaning = PROMISE;
    model.plan = vec![
        Words {
            bound,
            tree,
            seen: Vec::new(),
        }
        .step(&tree.root),
    ];
    let measures = bound
        .outputs
        .iter()
        .filter(|output| matches!(output.value, Selected::Aggregate(_)));
    model.aggregates = Vec::from_iter(measures.map(|output| Aggregate {
        name: output.name.clone(),
        function: "measure",
        text: format!(
            "{0}_low and {0}_high bound it over the runs that have the row. Where the conflicts are too \
             entangled, the bounds stay safe and `exact` is false.",
            output.name
        ),
    }));
}

struct Words<'a> {
    bound: &'a BoundQuery,
    tree: &'a Tree,
    /// The shared plans that have been described.
    seen: Vec<usize>,
}

impl Words<'_> {
    fn text(&self, value: &Expression) -> String {
        display(value, &|slot| self.tree.names[slot].clone())
    }

    /// The values after an opening, or nothing if there are none.
    fn after<'v>(&self, opening: &str, values: impl IntoIterator<Item = &'v Expression>) -> String {
        let texts: Vec<String> = values.into_iter().map(|value| self.text(value)).collect();
        if texts.is_empty() {
            String::new()
        } else {
            format!("{opening} {}", list(&texts, "and"))
        }
    }

    fn names<T>(&self, columns: &[(usize, T)]) -> String {
        list(
            &Vec::from_iter(
                columns
                    .iter()
                    .map(|(slot, _)| self.tree.names[*slot].clone()),
            ),
            "and",
        )
    }

    fn step(&mut self, plan: &Plan) -> Step {
        let mut steps: Vec<Step> = plan
            .inputs()
            .into_iter()
            .map(|input| self.step(input))
            .collect();
        let (kind, mut text) = match plan {
            Plan::Table(..) => unreachable!("a finished tree has leaves in place of tables"),
            Plan::Leaf { branch, .. } => return self.leaf(*branch),
            Plan::Join { inputs, conditions } => match inputs.len() {
                0 => (
                    "values",
                    format!("One row{}", self.after(", if", conditions)),
                ),
                1 => ("filter", self.after("Keep the rows where", conditions)),
                _ => ("join", format!("Join{}", self.after(" on", conditions))),
            },
            Plan::Lookup {
                kind, conditions, ..
            } => {
                let (kind, text) = match kind {
                    Lookup::Inner => ("join", "Join".to_owned()),
                    Lookup::Left => ("left-join", "Left join".to_owned()),
                    Lookup::Full => ("full-join", "Full join".to_owned()),
                    Lookup::Mark { slot, .. } => (
                        "mark",
                        format!(
                            "Set {} if the second input has a row",
                            self.tree.names[*slot]
                        ),
                    ),
                };
                (kind, text + &self.after(" on", conditions))
            }
            Plan::Extend(_, values) => ("project", format!("Compute {}", self.names(values))),
            Plan::Union(..) => ("union", "Take the rows of all these".to_owned()),
            Plan::Aggregate {
                grouping,
                groups,
                calls,
                ..
            } => {
                let keys = groups.iter().map(|(_, value)| value);
                match (grouping, &calls[..]) {
                    (Grouping::Domain, _) => (
                        "domain",
                        self.after("List what a subquery is asked about:", keys),
                    ),
                    (_, []) => (
                        "distinct",
                        format!("Keep one row{}", self.after(" for each", keys)),
                    ),
                    _ => (
                        "aggregate",
                        format!(
                            "Compute {}{}",
                            self.names(calls),
                            self.after(" for each", keys)
                        ),
                    ),
                }
            }
            Plan::Window(_, window) => self.window(window),
            Plan::Shared(id, _) => {
                let is_new = !self.seen.contains(id);
                self.seen.extend(is_new.then_some(*id));
                let number = 1 + self
                    .seen
                    .iter()
                    .position(|seen| seen == id)
                    .unwrap_or_default();
                steps.extend(is_new.then(|| self.step(&self.tree.shared[*id].0)));
                (
                    "shared",
                    format!(
                        "Shared rows #{number}{}",
                        if is_new { ", computed once" } else { "" }
                    ),
                )
            }
            Plan::Recursive { .. } => (
                "recursion",
                "Start with the first, and repeat the second until no row is new".to_owned(),
            ),
            Plan::Previous(_) => ("previous", "The rows of the step before".to_owned()),
        };
        if plan.may_tie() {
            text += "; a tie here is a choice";
        }
        Step {
            kind,
            atoms: Vec::new(),
            text,
            class: None,
            steps,
        }
    }

    fn window(&self, window: &Window) -> (&'static str, String) {
        let key = |by: &By| self.text(&by.value) + if by.descending { " DESC" } else { "" };
        let order = Vec::from_iter(window.order.iter().map(key)).join(", ");
        let scope = self.after(" for each", &window.partition)
            + if order.is_empty() { "" } else { ", by " }
            + &order;
        match window.cut {
            None => (
                "window",
                format!("Compute {}{scope}", self.names(&window.functions)),
            ),
            Some(cut) if cut.end == usize::MAX => {
                ("pick", format!("Skip the first {}{scope}", cut.skip))
            }
            Some(cut) if cut.skip == 0 => ("pick", format!("Keep the first {}{scope}", cut.end)),
            Some(cut) => (
                "pick",
                format!("Keep the places {} to {}{scope}", cut.skip + 1, cut.end),
            ),
        }
    }

    fn leaf(&self, branch: usize) -> Step {
        let leaf = self.bound.leaf(branch);
        let class = leaf
            .logic()
            .map_or("unclassified", |query| identifier(query.class()));
        let atoms: Vec<String> = leaf.branches[0]
            .atoms
            .iter()
            .map(|atom| atom.alias.clone())
            .collect();
        let text = format!(
            "Conjunctive query {} over {}: {}",
            branch + 1,
            list(&atoms, "and"),
            class.replace("conp", "coNP")
        );
        Step {
            kind: "leaf",
            atoms,
            text,
            class: Some(class),
            steps: Vec::new(),
        }
    }
}
