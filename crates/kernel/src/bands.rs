//! The rows that lie in several bands at once.
//!
//! Two intervals overlap if `a.start <= b.end AND a.end >= b.start`. Either band alone holds half of
//! all pairs. So each row of `a` becomes a point, with its rank in each band as a coordinate, and each
//! row of `b` a box. A k-d tree then finds the points in a box, and counts them a subtree at a time.

use std::ops::Range;

use crate::Band;
use crate::parallel::{NO_ROW, scatter};

/// A node with no more rows than this has them tested one by one.
const LEAF: usize = if cfg!(test) { 2 } else { 8 };

/// For each row of bounds, the rows of values that lie in all its bands.
pub struct Bands {
    axes: Vec<Axis>,
    /// The rows of values. Node 0 has them all, and nodes `2n + 1` and `2n + 2` the halves of `n`.
    rows: Vec<u32>,
}

/// One band, by ranks.
struct Axis {
    /// For each row of values, its place in the band's order.
    ranks: Vec<u32>,
    /// For each row of bounds, the ranks that it takes.
    stretches: Vec<Range<u32>>,
    /// For each node, the least and the greatest rank of its rows.
    extents: Vec<[u32; 2]>,
}

impl Bands {
    /// The bands are all over the same `values` rows, and the same rows of bounds. Without a band,
    /// every row is a partner.
    pub fn new(bands: Vec<Band>, values: usize) -> Self {
        let axis = |Band { order, stretches }| Axis {
            ranks: scatter(values, NO_ROW, order.len(), |i| Some((order[i], i as u32))),
            stretches,
            extents: vec![[0; 2]; 2 * values.div_ceil(LEAF).next_power_of_two()],
        };
        let mut axes: Vec<Axis> = bands.into_iter().map(axis).collect();
        let mut rows = Vec::from_iter(0..values as u32);
        rows.retain(|&row| axes.iter().all(|axis| axis.ranks[row as usize] != NO_ROW));
        arrange(&mut axes, 0, &mut rows);
        Self { axes, rows }
    }

    /// The partners of one row of bounds, in runs.
    pub fn partners(&self, bounds: usize) -> impl Iterator<Item = &[u32]> {
        let mut pending = vec![(Some(0), &self.rows[..])];
        std::iter::from_fn(move || {
            loop {
                let (node, rows) = pending.pop()?;
                let (mut inside, mut outside) = (true, rows.is_empty());
                for axis in &self.axes {
                    let Range { start, end } = axis.stretches[bounds];
                    let [least, most] = match node {
                        Some(node) => axis.extents[node],
                        None => [axis.ranks[rows[0] as usize]; 2],
                    };
                    inside &= start <= least && most < end;
                    outside |= most < start || end <= least;
                }
                match node {
                    _ if outside => {}
                    _ if inside => return Some(rows),
                    Some(node) if rows.len() > LEAF => {
                        let (low, high) = rows.split_at(rows.len() / 2);
                        pending.extend([(Some(2 * node + 2), high), (Some(2 * node + 1), low)]);
                    }
                    _ => pending.extend(rows.chunks(1).map(|row| (None, row))),
                }
            }
        })
    }
}

/// Records a node's extents, and halves its rows along the axis where they lie furthest apart.
fn arrange(axes: &mut [Axis], node: usize, rows: &mut [u32]) {
    for axis in axes.iter_mut() {
        let ranks = rows.iter().map(|&row| axis.ranks[row as usize]);
        axis.extents[node] = ranks.fold([NO_ROW, 0], |[l, m], rank| [l.min(rank), m.max(rank)]);
    }
    let width = |axis: &&Axis| axis.extents[node][1].saturating_sub(axis.extents[node][0]);
    if let Some(widest) = axes.iter().max_by_key(width).filter(|_| rows.len() > LEAF) {
        let half = rows.len() / 2;
        rows.select_nth_unstable_by_key(half, |&row| widest.ranks[row as usize]);
        let (low, high) = rows.split_at_mut(half);
        arrange(axes, 2 * node + 1, low);
        arrange(axes, 2 * node + 2, high);
    }
}
