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
    /// The first witness with the same options, or [`NONE`] if all of the component have those.
    pub facts: Column,
    /// Per witness, how many cycles its component has.
    pub sizes: Vec<u32>,
}

/// The size of a component.
#[derive(Clone, Copy, Default)]
struct Tally {
    vertices: u32,
    edges: u32,
    /// Its witnesses, where those with the same options need count only once.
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

/// Removes the witnesses of the components that escape. `live` is purified and ascending.
pub(super) fn dissolve(
    atoms: &[&Choices],
    facts: &[&[u32]],
    live: &mut Vec<u32>,
    control: &Control,
    watch: Watch,
) -> Result<Merged, Stopped> {
    let (components, mut tallies) = components(atoms, live);
    control.check()?;
    let k = atoms.len();
    let in_doubt = |tallies: &[Tally], witnesses: &[u32]| -> Vec<u32> {
        let doubtful = |&witness: &u32| tallies[components.at(witness)].escapes(k).is_none();
        witnesses.iter().copied().filter(doubtful).collect()
    };

    // What counting says while repeats are still counted is true, and spares most of them the
    // hashing. An option fixes the next block, so one block and k facts identify a cycle.
    let mut doubtful = in_doubt(&tallies, live);
    let mut firsts: Column = (0..components.of.len() as u32).collect();
    if !doubtful.is_empty() {
        let cycles = atoms[0].blocks.split_all(&doubtful, facts.iter().copied());
        let mut first_of = vec![NONE; cycles.count];
        for &witness in &doubtful {
            let first = &mut first_of[cycles.at(witness)];
            *first = witness.min(*first);
            firsts[witness as usize] = *first;
            tallies[components.at(witness)].cycles -= u32::from(*first != witness);
        }
        doubtful = in_doubt(&tallies, &doubtful);
        control.check()?;
    }

    let found = if doubtful.is_empty() {
        Vec::new()
    } else {
        Graph::new(atoms, &components, &doubtful).count_cycles(control)?
    };
    let escape = |(component, tally): (usize, &Tally)| match tally.escapes(k) {
        Some(escapes) => escapes.then_some(Event::TooFewWitnesses),
        None => match found[component] {
            Some(count) => (count > tally.cycles).then_some(Event::CycleOfNoWitness),
            None => Some(Event::LongCycle),
        },
    };
    let escapes = tallies.iter().enumerate().map(escape);
    let stays: Vec<bool> = escapes.map(|event| event.map(watch).is_none()).collect();
    live.retain(|&witness| stays[components.at(witness)]);

    let mut sizes = vec![0; firsts.len()];
    for &witness in live.iter() {
        sizes[witness as usize] = tallies[components.at(witness)].cycles;
        if sizes[witness as usize] == 1 {
            firsts[witness as usize] = NONE;
        }
    }
    Ok(Merged {
        components: components.of,
        facts: firsts,
        sizes,
    })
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
    for &witness in live {
        let component = numbers[roots.at(witness)];
        of[witness as usize] = component;
        tallies[component as usize].cycles += 1;
    }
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
