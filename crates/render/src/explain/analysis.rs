//! From a bound query to the facts about it: atoms, closures, join tree and attacks.

use eitherway_logic::Query;
use eitherway_sql::{BoundQuery, Branch};

use super::model::{self, Closures, Dependency, Link, Model};
use super::naming::Naming;
use super::{class, operators, plan, quantities};

pub(super) fn analyse(bound: &BoundQuery, is_rule: bool) -> Model {
    let branches = bound.branches.iter().enumerate();
    let atoms = branches.flat_map(|(at, branch)| atoms(bound, branch, at + 1));
    let mut model = Model {
        atoms: atoms.collect(),

        ..Model::default()
    };
    match bound.logic() {
        Ok(query) => {
            let names = Naming::of(&bound.branches[0]);
            structure(&mut model, &query, &names);
            class::classified(&mut model, &query, &names);
            model.remedies = class::remedies(bound, is_rule, &query, &names);
            model.plan = plan::classified(&query, &names);
            model.probability = quantities::probability(&query, &names);
            quantities::counting(&mut model, bound, &query, &names);
            model.safe = Some(model.probability.rules.iter().all(|r| r.rule.is_some()));
        }
        Err(why) => {
            class::unclassified(&mut model, &why);
            model.plan = plan::unclassified();
            model.probability = quantities::unclassified_probability();
        }
    }
    match &bound.tree {
        Some(tree) => operators::describe(&mut model, bound, tree),
        None => model.aggregates = quantities::aggregates(bound),
    }
    model
}

fn atoms(bound: &BoundQuery, branch: &Branch, number: usize) -> Vec<model::Atom> {
    let names = Naming::of(branch);
    let atoms = branch.atoms.iter().map(|atom| {
        let table = &bound.tables[atom.table];
        let vars = |in_key: bool| {
            let vars = atom.terms.iter().map(|(var, _)| var);
            names.vars(vars.filter(|var| atom.key.contains(var) == in_key))
        };
        model::Atom {
            name: atom.alias.clone(),
            table: table.name.clone(),
            branch: number,
            keyed: table.key.is_some(),
            key: vars(true),
            others: vars(false),
            filter: atom.filter.as_ref().map(ToString::to_string),
            closures: None,
        }
    });
    atoms.collect()
}

fn structure(model: &mut Model, query: &Query, names: &Naming) {
    model.head = names.vars(&query.head);
    for (atom, dependency) in query.atom_ids().zip(query.dependencies()) {
        model.atoms[atom.0].closures = Some(Closures {
            dependency: Dependency {
                from: names.vars(&dependency.from),
                to: names.vars(&dependency.to),
            },
            plus: names.vars(&query.plus(atom)),
            boxplus: names.vars(&query.boxplus(atom)),
        });
    }

    model.join_tree = query.join_tree().map(|tree| {
        let links = tree.edges.iter().map(|edge| Link {
            from: names.atom(edge.parent),
            to: names.atom(edge.child),
            label: names.vars(&edge.label),
        });
        links.collect()
    });
    model.acyclic = Some(model.join_tree.is_some());

    let graph = query.attack_graph();
    let on_cycles = graph.attacks_on_cycles();
    model
        .attacks
        .extend(graph.attacks().map(|attack| model::Attack {
            from: names.atom(attack.from),
            to: names.atom(attack.to),
            strong: attack.strong,
            on_cycle: on_cycles.contains(&attack),
        }));
    model
        .cycles
        .extend(graph.cycles().iter().map(|cycle| model::Cycle {
            atoms: cycle.atoms.map(|atom| names.atom(atom)),
            strong: cycle.strong,
            terminal: cycle.terminal,
        }));
}
