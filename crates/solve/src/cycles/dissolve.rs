//! Dissolving a cycle of k atoms: which components of its blocks a repair can escape (Theorem 4).
//!
//! Blocks are vertices, each option is an edge to a block of the next atom, and each witness is a
//! cycle of k edges. A repair takes one edge out of every vertex, so it closes some cycle in every
//! component, and it can close any one cycle alone. It escapes a component, then, exactly if that
//! has an elementary cycle that is no witness. For `R(x | y), S(y | x)` with witnesses (a, 1),
//! (a, 2) and (b, 2) the component is a tree, and stays. Add (b, 1), and a → 1 → b → 2 → a escapes.

use super::choices::Choices;
use super::graph::Graph;
use super::groups::{Column, Groups, NONE};
use super::{Event, Watch};
use crate::{Control, Stopped};

/// The components that stay, as the blocks of the atom that replaces the cycle.
pub(super) struct Merged {
    pub components: Column,
    /// The witness's cycle of options, or [`NONE`] if its component has no other.
    pub facts: Column,
    /// Per cycle, how many its component has.
    pub sizes: Vec<u32>,
}

/// The size of a component. Witnesses with the same options are one cycle.
#[derive(Clone, Copy, Default)]
struct Tally {
    vertices: u32,
    edges: u32,
    cycles: u32,
}

impl Tally {
    /// Whether the component escapes, where counting tells.
    fn escapes(self, k: usize) -> Option<bool> {
        let [vertices, edges, cycles] = [self.vertices, self.edges, self.cycles].map(u64::from);
        if vertices == (k as u64 - 1) * cycles + 1 {
            // Each cycle meets the earlier ones in a single vertex, so there are no others.
            Some(false)
        } else if cycles + vertices <= edges {
            // The elementary cycles of a strongly connected graph span E − V + 1 dimensions.
            Some(true)
        } else {
            None
        }
    }
}

/// Removes the witnesses of the components that escape. `live` is purified.
pub(super) fn dissolve(
    atoms: &[&Choices],
    facts: &[&[u32]],
    live: &mut Vec<u32>,
    control: &Control,
    watch: Watch,
) -> Result<Merged, Stopped> {
    let ((components, mut tallies), cycles) =
        rayon::join(|| components(atoms, live), || cycles(atoms, facts, live));
    control.check()?;
    let mut component_of = vec![NONE; cycles.count];
    for &witness in live.iter() {
        if component_of[cycles.at(witness)] == NONE {
            component_of[cycles.at(witness)] = components.of[witness as usize];
            tallies[components.at(witness)].cycles += 1;
        }
    }

    let k = atoms.len();
    let mut escapes: Vec<Option<bool>> = tallies.iter().map(|tally| tally.escapes(k)).collect();
    if escapes.contains(&Some(true)) {
        watch(Event::TooFewWitnesses);
    }
    if escapes.contains(&None) {
        let mut doubtful = live.clone();
        doubtful.retain(|&witness| escapes[components.at(witness)].is_none());
        let found = Graph::new(atoms, &components, &doubtful).count_cycles(control)?;
        for ((escape, found), tally) in escapes.iter_mut().zip(found).zip(&tallies) {
            let event = match found {
                _ if escape.is_some() => continue,
                None => Event::LongCycle,
                Some(count) if count > tally.cycles => Event::CycleOfNoWitness,
                Some(_) => continue,
            };
            watch(event);
            *escape = Some(true);
        }
    }
    live.retain(|&witness| escapes[components.at(witness)] != Some(true));

    let size = |component: u32| tallies[component as usize].cycles;
    let mut facts = cycles.of;
    for &witness in live.iter() {
        if size(components.of[witness as usize]) == 1 {
            facts[witness as usize] = NONE;
        }
    }
    let sizes = component_of.into_iter().map(size).collect();
    Ok(Merged {
        components: components.of,
        facts,
        sizes,
    })
}

/// The witnesses by their options. An option fixes the next block, so one block and k facts do.
fn cycles(atoms: &[&Choices], facts: &[&[u32]], live: &[u32]) -> Groups {
    let mut cycles = atoms[0].blocks.clone();
    facts.iter().for_each(|column| cycles.split(live, column));
    cycles
}

/// The connected components, by a union-find over the blocks of the first atom.
fn components(atoms: &[&Choices], live: &[u32]) -> (Groups, Vec<Tally>) {
    let roots = &atoms[0].blocks;
    let mut sets = UnionFind((0..roots.count as u32).collect());
    let mut anchors = Vec::new();
    for atom in atoms {
        let mut anchor = vec![NONE; atom.blocks.count];
        for &witness in live {
            let (known, root) = (
                &mut anchor[atom.blocks.at(witness)],
                roots.of[witness as usize],
            );
            if *known == NONE {
                *known = root;
            } else if *known != root {
                sets.union(*known, root);
            }
        }
        anchors.push(anchor);
    }

    let (numbers, count) = sets.number(|root| anchors[0][root] != NONE);
    let mut tallies = vec![Tally::default(); count];
    for (atom, anchor) in atoms.iter().zip(&anchors) {
        for (&root, &size) in anchor
            .iter()
            .zip(&atom.sizes)
            .filter(|(root, _)| **root != NONE)
        {
            let tally = &mut tallies[numbers[root as usize] as usize];
            tally.vertices += 1;
            tally.edges += size;
        }
    }
    let mut of = vec![0; roots.of.len()];
    live.iter()
        .for_each(|&witness| of[witness as usize] = numbers[roots.at(witness)]);
    (Groups { of, count }, tallies)
}

/// Each element's parent, which is never above it.
struct UnionFind(Vec<u32>);

impl UnionFind {
    fn find(&mut self, mut element: u32) -> u32 {
        let parents = &mut self.0;
        while parents[element as usize] != element {
            let grandparent = parents[parents[element as usize] as usize];
            parents[element as usize] = grandparent;
            element = grandparent;
        }
        element
    }

    fn union(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }

    /// For each element in use the number of its set, and how many sets those are.
    fn number(self, used: impl Fn(usize) -> bool) -> (Vec<u32>, usize) {
        let (mut numbers, mut count) = (self.0, 0);
        for element in (0..numbers.len()).filter(|&element| used(element)) {
            let parent = numbers[element] as usize;
            numbers[element] = if parent == element {
                count
            } else {
                numbers[parent]
            };
            count += u32::from(parent == element);
        }
        (numbers, count as usize)
    }
}
