//! Counting the cycles of k options in each component, unless it has a longer one.
//!
//! A vertex with one predecessor (or one successor) can be merged into it, and the elementary
//! cycles stay as they are: a → b → c becomes an edge a → c of length 2, and with c → a that
//! becomes a loop, which is counted and dropped. Components are strongly connected, so every edge
//! is on a cycle, and one that grows to length k without closing is on a long one. An edge thus
//! moves fewer than k times, and all merging takes linear time. Chains, strips, trees and hubs
//! vanish entirely. What is left goes to [`Remainder`].

use super::choices::Choices;
use super::groups::{Groups, NONE};
use super::remainder::{Arc, Remainder};
use crate::{Control, Stopped};

/// An index into an edge's ends, and into the lists of the edges that have a vertex at that end.
type Side = usize;
const SOURCE: Side = 0;
const TARGET: Side = 1;

#[derive(Clone, Copy)]
struct Vertex {
    first: [u32; 2],
    component: u32,
    /// The position of its atom in the cycle. An edge's length follows from its two layers.
    layer: u32,
}

struct Edge {
    ends: [u32; 2],
    next: [u32; 2],
    /// How many paths of options it stands for. With none it is dead, and lists skip it.
    paths: u32,
}

pub(super) struct Graph {
    k: u32,
    vertices: Vec<Vertex>,
    edges: Vec<Edge>,
    /// Per component, the cycles of length k so far, or `None` once a longer one is known.
    cycles: Vec<Option<u32>>,
}

impl Graph {
    /// The graph of these witnesses, which are whole components.
    pub fn new(atoms: &[&Choices], components: &Groups, witnesses: &[u32]) -> Self {
        let mut graph = Self {
            k: atoms.len() as u32,
            vertices: Vec::new(),
            edges: Vec::new(),
            cycles: vec![Some(0); components.count],
        };
        let mut vertex_of: Vec<_> = atoms.iter().map(|a| vec![NONE; a.blocks.count]).collect();
        let mut drawn: Vec<_> = atoms.iter().map(|a| vec![false; a.options.count]).collect();
        let mut stops = Vec::new();
        for &witness in witnesses {
            stops.clear();
            for (layer, atom) in atoms.iter().enumerate() {
                let vertex = &mut vertex_of[layer][atom.blocks.at(witness)];
                let mut is_new = *vertex == NONE;
                if is_new {
                    *vertex = graph.vertices.len() as u32;
                    let (component, layer) = (components.of[witness as usize], layer as u32);
                    graph.vertices.push(Vertex {
                        first: [NONE; 2],
                        component,
                        layer,
                    });
                }
                if let Some((_, option)) = atom.conflict(witness) {
                    is_new = !std::mem::replace(&mut drawn[layer][option], true);
                }
                stops.push((*vertex, is_new));
            }
            for (&(from, is_new), &(to, _)) in stops.iter().zip(stops.iter().cycle().skip(1)) {
                if is_new {
                    let edge = graph.edges.len() as u32;
                    graph.edges.push(Edge {
                        ends: [from, to],
                        next: [NONE; 2],
                        paths: 1,
                    });
                    graph.attach(edge, SOURCE, from);
                    graph.attach(edge, TARGET, to);
                }
            }
        }
        graph
    }

    /// Per component, its number of cycles of length k (which saturates), or `None` if it has a
    /// longer elementary cycle.
    pub fn count_cycles(mut self, control: &Control) -> Result<Vec<Option<u32>>, Stopped> {
        let mut pending = Vec::new();
        let mut steps = 0u32;
        for start in 0..self.vertices.len() as u32 {
            pending.push(start);
            while let Some(vertex) = pending.pop() {
                steps = steps.wrapping_add(1);
                if steps.is_multiple_of(1 << 16) {
                    control.check()?;
                }
                if let Some((side, edge)) = [TARGET, SOURCE]
                    .into_iter()
                    .find_map(|side| Some((side, self.only_edge(vertex, side)?)))
                {
                    self.merge(vertex, side, edge, &mut pending);
                }
            }
        }
        let left = self.edges.iter().filter(|edge| edge.paths > 0);
        let arcs = left.filter_map(|edge| {
            let [from, to] = edge.ends;
            let component = self.vertices[from as usize].component;
            let (length, paths) = (self.length(from, to), edge.paths);
            self.cycles[component as usize]?;
            Some(Arc {
                component,
                from,
                to,
                length,
                paths,
            })
        });
        Remainder::new(self.k, arcs.collect()).count_cycles(&mut self.cycles, control)?;
        Ok(self.cycles)
    }

    fn length(&self, from: u32, to: u32) -> u32 {
        let [from, to] = [from, to].map(|vertex| self.vertices[vertex as usize].layer);
        if from < to {
            to - from
        } else {
            to + self.k - from
        }
    }

    fn attach(&mut self, id: u32, side: Side, vertex: u32) {
        let edge = &mut self.edges[id as usize];
        edge.ends[side] = vertex;
        edge.next[side] = std::mem::replace(&mut self.vertices[vertex as usize].first[side], id);
    }

    /// The first live edge of a list from `id` on, or [`NONE`].
    fn skip_dead(&self, mut id: u32, side: Side) -> u32 {
        while let Some(edge) = self.edges.get(id as usize).filter(|edge| edge.paths == 0) {
            id = edge.next[side];
        }
        id
    }

    /// The vertex's edge on this side, if all its edges there have one neighbour.
    ///
    /// It looks only as far as the second neighbour, and what it passes on the way leaves the list
    /// for good, so a hub is no dearer to ask than any other vertex.
    fn only_edge(&mut self, vertex: u32, side: Side) -> Option<u32> {
        let first = self.skip_dead(self.vertices[vertex as usize].first[side], side);
        self.vertices[vertex as usize].first[side] = first;
        let ends = self.edges.get(first as usize)?.ends;
        loop {
            let second = self.skip_dead(self.edges[first as usize].next[side], side);
            self.edges[first as usize].next[side] = second;
            let parallel = match self.edges.get_mut(second as usize) {
                None => return Some(first),
                Some(edge) if edge.ends != ends => return None,
                Some(edge) => std::mem::take(&mut edge.paths),
            };
            let paths = &mut self.edges[first as usize].paths;
            *paths = paths.saturating_add(parallel);
        }
    }

    /// Moves the vertex's other edges to the far end of `only`, its one edge on `side`.
    fn merge(&mut self, vertex: u32, side: Side, only: u32, pending: &mut Vec<u32>) {
        let component = self.vertices[vertex as usize].component as usize;
        let Some(mut cycles) = self.cycles[component] else {
            return;
        };
        let far = 1 - side;
        let Edge {
            ends,
            paths: factor,
            ..
        } = self.edges[only as usize];
        let (heir, extra) = (ends[far], self.length(ends[SOURCE], ends[TARGET]));
        self.edges[only as usize].paths = 0;
        let mut next = std::mem::replace(&mut self.vertices[vertex as usize].first[far], NONE);
        pending.push(heir);
        loop {
            let id = self.skip_dead(next, far);
            let Some(edge) = self.edges.get_mut(id as usize) else {
                break;
            };
            edge.paths = edge.paths.saturating_mul(factor);
            let ends = edge.ends;
            next = edge.next[far];
            if ends[side] == heir {
                cycles = cycles.saturating_add(std::mem::take(&mut edge.paths));
            } else if extra + self.length(ends[SOURCE], ends[TARGET]) < self.k {
                self.attach(id, far, heir);
                pending.push(ends[side]);
            } else {
                self.cycles[component] = None;
                return;
            }
        }
        self.cycles[component] = Some(cycles);
    }
}
