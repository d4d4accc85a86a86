//! The exact search for a long cycle, in the part of a graph that merging could not remove.
//!
//! Here every vertex has two predecessors and two successors, which nearly always means a long
//! cycle: a ring of two-way edges, say. A depth-first search finds most in linear time. Failing
//! that comes the test in the proof of Theorem 4: a long cycle is a path that goes once round
//! without closing, and from whose end the start can be reached without touching it.
//!
//! A vertex that passes this test is of no use to a later one, and is taken out. Doing that to
//! whole cycles, in random order, cuts a long thin graph into pieces as quicksort cuts an array.

use std::ops::Range;

use crate::{Control, Stopped};

/// An edge that stands for `paths` paths of `length` options. Sorting brings a component together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arc {
    pub component: u32,
    pub from: u32,
    pub to: u32,
    pub length: u32,
    pub paths: u32,
}

/// A vertex on the current path.
struct Stop {
    vertex: u32,
    untried: Range<u32>,
    /// The length of the path up to here, and how many paths of options it stands for.
    length: u32,
    paths: u32,
}

pub(super) struct Remainder {
    k: u32,
    arcs: Vec<Arc>,
    /// Per vertex, the arcs that leave it.
    leaving: Vec<Range<u32>>,
    /// Per vertex, its distance from the start while it is on the current path. A vertex that was
    /// taken out counts as on the path for good.
    on_path: Vec<Option<u32>>,
    /// Per vertex, the last search that saw it.
    seen: Vec<u64>,
    search: u64,
}

impl Remainder {
    pub fn new(k: u32, mut arcs: Vec<Arc>) -> Self {
        arcs.sort_unstable();
        arcs.dedup_by(|arc, kept| {
            let parallel = (arc.from, arc.to) == (kept.from, kept.to);
            if parallel {
                kept.paths = kept.paths.saturating_add(arc.paths);
            }
            parallel
        });
        let size = arcs
            .iter()
            .map(|arc| arc.from.max(arc.to) as usize + 1)
            .max()
            .unwrap_or(0);
        let mut leaving = vec![0..0; size];
        let mut start = 0;
        for run in arcs.chunk_by(|a, b| a.from == b.from) {
            leaving[run[0].from as usize] = start..start + run.len() as u32;
            start += run.len() as u32;
        }
        Self {
            k,
            arcs,
            leaving,
            on_path: vec![None; size],
            seen: vec![0; size],
            search: 0,
        }
    }

    /// Adds each component's cycles of length k to `cycles`, or puts `None` if it has a longer one.
    pub fn count_cycles(
        mut self,
        cycles: &mut [Option<u32>],
        control: &Control,
    ) -> Result<(), Stopped> {
        let mut starts: Vec<_> = self
            .arcs
            .iter()
            .map(|arc| (arc.component, arc.from))
            .collect();
        starts.dedup();
        let mut rng = fastrand::Rng::with_seed(0);
        for starts in starts.chunk_by_mut(|a, b| a.0 == b.0) {
            rng.shuffle(starts);
            let total = &mut cycles[starts[0].0 as usize];
            if self.finds_long_cycle(starts[0].1) {
                *total = None;
            }
            for &(_, start) in starts.iter() {
                let mut cycle = Vec::new();
                self.take_out(start, total, &mut cycle, control)?;
                for vertex in cycle {
                    self.take_out(vertex, total, &mut Vec::new(), control)?;
                }
            }
        }
        Ok(())
    }

    fn step(&mut self, vertex: u32, length: u32, paths: u32) -> Stop {
        self.on_path[vertex as usize] = Some(length);
        Stop {
            vertex,
            untried: self.leaving[vertex as usize].clone(),
            length,
            paths,
        }
    }

    /// The next arc to try, with the length and the number of the paths that end in it.
    fn advance(&mut self, path: &mut Vec<Stop>) -> Option<(Arc, u32, u32)> {
        loop {
            let last = path.last_mut()?;
            if let Some(at) = last.untried.next() {
                let arc = self.arcs[at as usize];
                return Some((
                    arc,
                    last.length + arc.length,
                    last.paths.saturating_mul(arc.paths),
                ));
            }
            self.on_path[last.vertex as usize] = None;
            path.pop();
        }
    }

    /// Whether a depth-first search meets an edge that goes back by more than one round.
    fn finds_long_cycle(&mut self, start: u32) -> bool {
        self.search += 1;
        let mut path = vec![self.step(start, 0, 1)];
        while let Some((arc, length, _)) = self.advance(&mut path) {
            let to = arc.to as usize;
            match self.on_path[to] {
                Some(earlier) if length - earlier > self.k => return true,
                None if std::mem::replace(&mut self.seen[to], self.search) != self.search => {
                    path.push(self.step(arc.to, length, 1));
                }
                _ => {}
            }
        }
        false
    }

    /// Adds the cycles through `start` to `total`, and leaves the vertices of one in `example`.
    fn take_out(
        &mut self,
        start: u32,
        total: &mut Option<u32>,
        example: &mut Vec<u32>,
        control: &Control,
    ) -> Result<(), Stopped> {
        let (Some(cycles), None) = (&mut *total, self.on_path[start as usize]) else {
            return Ok(());
        };
        let mut path = vec![self.step(start, 0, 1)];
        while let Some((arc, length, paths)) = self.advance(&mut path) {
            control.check()?;
            if arc.to == start {
                *cycles = cycles.saturating_add(paths);
                example.clear();
                example.extend(path.iter().map(|stop| stop.vertex));
            } else if self.on_path[arc.to as usize].is_some() {
                continue;
            } else if length < self.k {
                path.push(self.step(arc.to, length, paths));
            } else if self.reaches(arc.to, start) {
                *total = None;
                break;
            }
        }
        self.on_path[start as usize] = Some(0);
        Ok(())
    }

    /// Whether `goal` can be reached from `from` without touching the current path before it.
    fn reaches(&mut self, from: u32, goal: u32) -> bool {
        self.search += 1;
        self.seen[from as usize] = self.search;
        let mut pending = vec![from];
        while let Some(vertex) = pending.pop() {
            for at in self.leaving[vertex as usize].clone() {
                let to = self.arcs[at as usize].to;
                if to == goal {
                    return true;
                }
                let seen = std::mem::replace(&mut self.seen[to as usize], self.search);
                if seen != self.search && self.on_path[to as usize].is_none() {
                    pending.push(to);
                }
            }
        }
        false
    }
}
