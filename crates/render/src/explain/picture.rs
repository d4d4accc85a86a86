//! What the pictures show, whether as DOT or as SVG.

use eitherway_sources::printable;

use super::model::{Atom, Model, Names};
use crate::words::clipped;

pub(super) const INK: &str = "#1f2937";
pub(super) const FAINT: &str = "#6b7280";
const RED: &str = "#c2261d";

/// Longer labels are cut, so that one name cannot stretch the whole picture.
const LONGEST_LABEL: usize = 60;

/// One of the two graphs. All its text is free of control characters.
pub(super) struct Panel {
    pub title: String,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// Whether the edges form a tree, each from a parent listed earlier to its child.
    pub is_tree: bool,
}

pub(super) struct Node {
    pub label: String,
    pub tooltip: String,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Plain,
    OnCycle,
    OnStrongCycle,
}

pub(super) struct Edge {
    pub ends: [usize; 2],
    pub label: String,
    /// An edge that is no attack has no direction.
    pub attack: Option<Stroke>,
}

/// Strength shows in width as well as colour, and cycles in the dashes, for readers without colour.
#[derive(Clone, Copy)]
pub(super) struct Stroke {
    pub strong: bool,
    pub on_cycle: bool,
}

impl Role {
    pub fn fill(self) -> &'static str {
        match self {
            Role::Plain => "#f3f4f6",
            Role::OnCycle => "#fde9a8",
            Role::OnStrongCycle => "#fbc4bf",
        }
    }
}

impl Stroke {
    pub fn colour(self) -> &'static str {
        if self.strong { RED } else { INK }
    }

    pub fn width(self) -> f64 {
        if self.strong { 2.8 } else { 1.2 }
    }
}

fn label(text: &str) -> String {
    clipped(&printable(text), LONGEST_LABEL).into_owned()
}

impl Model {
    /// The join tree and the attack graph. An unclassified query has only its atoms to show.
    pub fn panels(&self) -> Vec<Panel> {
        let position = |name: &String| self.atoms.iter().position(|atom| &atom.name == name);
        let ends = |from, to| [from, to].map(|name| position(name).unwrap_or_default());
        let (title, edges) = match (&self.join_tree, self.acyclic) {
            (Some(links), _) => {
                let edges = links
                    .iter()
                    .map(|link| shared(ends(&link.from, &link.to), &link.label));
                ("Join tree".to_owned(), edges.collect())
            }
            (None, Some(_)) => ("No join tree: the query is cyclic".to_owned(), self.joins()),
            (None, None) => (printable(&self.reason).into_owned(), self.joins()),
        };
        let nodes = self
            .atoms
            .iter()
            .map(|atom| node(atom, &atom.notation(), Role::Plain));
        let is_tree = self.join_tree.is_some();
        let mut panels = vec![Panel {
            title,
            nodes: nodes.collect(),
            edges,
            is_tree,
        }];

        if self.acyclic.is_some() {
            let edges = self.attacks.iter().map(|attack| Edge {
                ends: ends(&attack.from, &attack.to),
                label: String::new(),
                attack: Some(Stroke {
                    strong: attack.strong,
                    on_cycle: attack.on_cycle,
                }),
            });
            let nodes = self
                .atoms
                .iter()
                .map(|atom| node(atom, &atom.name, self.role(&atom.name)));
            panels.push(Panel {
                title: format!("Attack graph: {}", self.class_name()),
                nodes: nodes.collect(),
                edges: edges.collect(),
                is_tree: false,
            });
        }
        panels
    }

    fn role(&self, name: &String) -> Role {
        if self
            .cycles
            .iter()
            .any(|cycle| cycle.strong && cycle.atoms.contains(name))
        {
            Role::OnStrongCycle
        } else if self
            .attacks
            .iter()
            .any(|attack| attack.on_cycle && &attack.from == name)
        {
            Role::OnCycle
        } else {
            Role::Plain
        }
    }

    /// An edge between any two atoms of a branch that share a variable outside the head.
    fn joins(&self) -> Vec<Edge> {
        let vars = |atom: &Atom| [&atom.key[..], &atom.others[..]].concat();
        let mut edges = Vec::new();
        for (at, atom) in self.atoms.iter().enumerate() {
            let own = vars(atom);
            let earlier = self.atoms[..at].iter().enumerate();
            for (before, other) in earlier.filter(|(_, other)| other.branch == atom.branch) {
                let mut common = vars(other);
                common.retain(|var| own.contains(var) && !self.head.contains(var));
                if !common.is_empty() {
                    edges.push(shared([before, at], &common));
                }
            }
        }
        edges
    }
}

fn node(atom: &Atom, text: &str, role: Role) -> Node {
    Node {
        label: label(text),
        tooltip: printable(&atom.notation()).into_owned(),
        role,
    }
}

fn shared(ends: [usize; 2], vars: &Names) -> Edge {
    Edge {
        ends,
        label: label(&vars.join(", ")),
        attack: None,
    }
}
