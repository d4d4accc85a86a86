//! Where the boxes of a picture go: a tree from the top down, and any other graph round an ellipse.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::picture::Panel;

pub(super) const NODE_HEIGHT: f64 = 30.0;
const LEVEL_HEIGHT: f64 = 84.0;
const GAP: f64 = 24.0;

/// The advance of a 13-pixel monospace font, rounded up.
const CHARACTER_WIDTH: f64 = 7.9;

#[derive(Clone, Copy, Default)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn distance(self, other: Self) -> f64 {
        (other.x - self.x).hypot(other.y - self.y)
    }

    /// The point that lies `share` of the way to `other`.
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self {
            x: self.x + (other.x - self.x) * share,
            y: self.y + (other.y - self.y) * share,
        }
    }

    /// The point `distance` to the left of this one, seen along the way from `from` to `to`.
    pub fn beside(self, [from, to]: [Self; 2], distance: f64) -> Self {
        let scale = distance / from.distance(to);
        Self {
            x: self.x + (to.y - from.y) * scale,
            y: self.y - (to.x - from.x) * scale,
        }
    }
}

/// The box of a node.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub centre: Point,
    pub width: f64,
}

impl Frame {
    /// Where the way from the centre to `goal` leaves the box, with a margin round it.
    pub fn exit(self, goal: Point, margin: f64) -> Point {
        let across = (self.width / 2.0 + margin) / (goal.x - self.centre.x).abs();
        let down = (NODE_HEIGHT / 2.0 + margin) / (goal.y - self.centre.y).abs();
        self.centre.towards(goal, across.min(down).min(1.0))
    }
}

/// A panel's boxes, within the rectangle from the origin to `size`.
pub(super) struct Layout {
    pub frames: Vec<Frame>,
    pub size: Point,
}

/// East Asian scripts and emoji take two cells.
pub(super) fn text_width(text: &str) -> f64 {
    let cells = |c: char| if c >= '\u{2e80}' { 2.0 } else { 1.0 };
    text.chars().map(cells).sum::<f64>() * CHARACTER_WIDTH
}

impl Layout {
    pub fn of(panel: &Panel) -> Self {
        let width = |label: &str| (text_width(label) + 22.0).max(48.0);
        let widths: Vec<f64> = panel.nodes.iter().map(|node| width(&node.label)).collect();
        let (centres, size) = if panel.is_tree {
            tree(panel, &widths)
        } else {
            ellipse(panel, &widths)
        };
        let frames = centres
            .into_iter()
            .zip(widths)
            .map(|(centre, width)| Frame { centre, width });
        Self {
            frames: frames.collect(),
            size,
        }
    }
}

/// Each subtree gets a strip as wide as its children's strips, its own box or its edge's label.
fn tree(panel: &Panel, widths: &[f64]) -> (Vec<Point>, Point) {
    let mut strips: Vec<f64> = widths.iter().map(|width| width + GAP).collect();
    let mut below = vec![0.0; widths.len()];
    for edge in panel.edges.iter().rev() {
        let [parent, child] = edge.ends;
        strips[child] = strips[child]
            .max(below[child])
            .max(1.5 * text_width(&edge.label) + GAP);
        below[parent] += strips[child];
    }
    let mut size = Point {
        x: strips[0].max(below[0]),
        y: NODE_HEIGHT,
    };
    let mut centres = vec![
        Point {
            x: size.x / 2.0,
            y: NODE_HEIGHT / 2.0
        };
        widths.len()
    ];
    let mut used = vec![0.0; widths.len()];
    for &[parent, child] in panel.edges.iter().map(|edge| &edge.ends) {
        let left = centres[parent].x - below[parent] / 2.0 + used[parent];
        centres[child] = Point {
            x: left + strips[child] / 2.0,
            y: centres[parent].y + LEVEL_HEIGHT,
        };
        used[parent] += strips[child];
        size.y = size.y.max(centres[child].y + NODE_HEIGHT / 2.0);
    }
    (centres, size)
}

/// Neighbours are more than one cell apart on one axis or the other, so no boxes overlap.
fn ellipse(panel: &Panel, widths: &[f64]) -> (Vec<Point>, Point) {
    let count = widths.len() as f64;
    let widest = widths.iter().copied().fold(0.0, f64::max);
    let labels = panel
        .edges
        .iter()
        .map(|edge| text_width(&edge.label))
        .fold(0.0, f64::max);
    let (radius, start) = match widths.len() {
        0..=2 => (0.7, PI),
        _ => (0.75 / (PI / count).sin(), -FRAC_PI_2),
    };
    let cell = if widths.len() > 8 {
        Point { x: widest, y: 64.0 }
    } else {
        Point {
            x: widest + labels + 56.0,
            y: 96.0,
        }
    };
    let place = |at: usize| {
        let (sin, cos) = (start + TAU * at as f64 / count).sin_cos();
        Point {
            x: radius * cell.x * cos,
            y: radius * cell.y * sin,
        }
    };
    let mut centres: Vec<Point> = (0..widths.len()).map(place).collect();
    let left = centres
        .iter()
        .zip(widths)
        .map(|(c, w)| c.x - w / 2.0)
        .fold(f64::MAX, f64::min);
    let top = centres
        .iter()
        .map(|centre| centre.y)
        .fold(f64::MAX, f64::min)
        - NODE_HEIGHT / 2.0;
    let mut size = Point::default();
    for (centre, width) in centres.iter_mut().zip(widths) {
        *centre = Point {
            x: centre.x - left,
            y: centre.y - top,
        };
        size.x = size.x.max(centre.x + width / 2.0);
        size.y = size.y.max(centre.y + NODE_HEIGHT / 2.0);
    }
    (centres, size)
}
