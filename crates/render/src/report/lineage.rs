//! The graph of a dbt project, from left to right, coloured by stability.
//!
//! A node stands one column after the last that it reads. An edge that skips columns gets a lane in
//! each, which the edges from one node share, so that none passes behind a box. Boxes and lanes are
//! sorted by the mean height of their neighbours, in a few sweeps to and fro.

use std::collections::{HashMap, HashSet};
use std::fmt::{Formatter, Result};

use eitherway_execute::findings::{Judged, Verdict};

use super::html::Text;
use crate::dbt::phrases::status;
use crate::words::clipped;

const BOX_HEIGHT: f64 = 42.0;
const LANE_HEIGHT: f64 = 4.0;
const ROW_GAP: f64 = 12.0;
const COLUMN_GAP: f64 = 72.0;
const PADDING: f64 = 12.0;
/// The width of a character of a name, whose font is monospaced.
const LETTER: f64 = 7.9;
const LONGEST_LABEL: usize = 36;
const SWEEPS: usize = 3;

/// The box of a node, or a lane for the edges from it.
struct Spot {
    node: usize,
    column: usize,
    is_box: bool,
    /// The spots next to it, in the column before and in the one after.
    neighbours: [Vec<usize>; 2],
    /// The height of its middle.
    y: f64,
}

struct Layout {
    spots: Vec<Spot>,
    /// The spots of each column, from the top.
    columns: Vec<Vec<usize>>,
    /// From one spot to another in the next column, and whether it lies on a way of blame.
    edges: Vec<(usize, usize, bool)>,
}

/// Whether the page says more of a node than the graph does.
pub fn has_section(node: &Judged) -> bool {
    matches!(node.verdict, Verdict::Unstable(..) | Verdict::Unknown(_))
}

pub fn write(f: &mut Formatter<'_>, nodes: &[Judged]) -> Result {
    let layout = Layout::new(nodes);
    let label = |node: usize| clipped(&nodes[node].name, LONGEST_LABEL);
    let (mut sides, mut right) = (Vec::new(), PADDING - COLUMN_GAP);
    for column in &layout.columns {
        let boxes = column
            .iter()
            .map(|&at| &layout.spots[at])
            .filter(|spot| spot.is_box);
        let letters = boxes
            .map(|spot| label(spot.node).chars().count())
            .fold(14, usize::max);
        let left = right + COLUMN_GAP;
        right = left + (letters as f64 * LETTER).ceil() + 2.0 * PADDING;
        sides.push((left, right));
    }
    let (width, height) = (right.max(0.0) + PADDING, layout.height() + 2.0 * PADDING);
    writeln!(
        f,
        "<div class=\"scroll lineage\" tabindex=\"0\"><svg width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 {} {width} {height}\" role=\"group\" aria-label=\"The graph of the models\">",
        -height / 2.0
    )?;
    for &(from, to, is_blamed) in &layout.edges {
        let (from, to) = (&layout.spots[from], &layout.spots[to]);
        let (start, (left, right)) = (sides[from.column].1, sides[to.column]);
        let (middle, end) = ((start + left) / 2.0, if to.is_box { left } else { right });
        let (class, a, b) = (if is_blamed { "doubt" } else { "plain" }, from.y, to.y);
        writeln!(
            f,
            "<path class=\"{class}\" d=\"M{start} {a}C{middle} {a} {middle} {b} {left} {b}H{end}\"/>"
        )?;
    }
    let causes = nodes.iter().flat_map(Judged::causes);
    let blamed: HashSet<(&str, bool)> = causes
        .map(|own| (&*own.heading.name, own.construct.is_some()))
        .collect();
    for spot in layout.spots.iter().filter(|spot| spot.is_box) {
        let (node, (left, right)) = (&nodes[spot.node], sides[spot.column]);
        let class = match node.verdict {
            Verdict::Stable => "sure",
            Verdict::Unstable(..) => "doubt",
            Verdict::Unknown(_) => "plain",
            Verdict::Seed | Verdict::Source | Verdict::Skipped => "plain hollow",
        };
        let (open, close) = match has_section(node) {
            true => (format!("a href=\"#model-{}\"", spot.node), "a"),
            false => ("g".to_owned(), "g"),
        };
        let faults = [(false, "conflicts"), (true, "ties")].into_iter();
        let faults = faults.filter(|&(is_tie, _)| blamed.contains(&(&*node.name, is_tie)));
        let faults: String = faults
            .map(|(_, word)| format!(" · <tspan class=\"doubt\">{word}</tspan>"))
            .collect();
        let (x, y) = (left + PADDING, spot.y);
        writeln!(
            f,
            "<{open} class=\"{class}\"><title>{}</title>\
             <rect x=\"{left}\" y=\"{}\" width=\"{}\" height=\"{BOX_HEIGHT}\" rx=\"7\"/>\
             <text class=\"name\" x=\"{x}\" y=\"{}\">{}</text>\
             <text x=\"{x}\" y=\"{}\">{}{faults}</text></{close}>",
            Text(&node.name),
            y - BOX_HEIGHT / 2.0,
            right - left,
            y - 2.0,
            Text(label(spot.node)),
            y + 13.0,
            status(&node.verdict),
        )?;
    }
    writeln!(
        f,
        "</svg></div>\n<p class=\"note\">Orange lines lead from conflicts and ties to the models \
         that they can change.</p>"
    )
}

/// The edges, as a parent and its reader, that lie between a cause and a model that it changes.
fn ways_of_blame(nodes: &[Judged]) -> HashSet<(usize, usize)> {
    let mut ways = HashSet::new();
    for (model, judged) in nodes.iter().enumerate() {
        let blamed: HashSet<_> = judged
            .causes()
            .iter()
            .map(|own| &own.heading.name)
            .collect();
        let mut is_below = Vec::new();
        for node in &nodes[..model] {
            is_below
                .push(blamed.contains(&node.name) || node.parents.iter().any(|&up| is_below[up]));
        }
        let (mut waiting, mut seen) = (vec![model], HashSet::new());
        while let Some(reader) = waiting.pop() {
            for &parent in nodes[reader].parents.iter().filter(|&&up| is_below[up]) {
                ways.insert((parent, reader));
                waiting.extend(seen.insert(parent).then_some(parent));
            }
        }
    }
    ways
}

impl Layout {
    fn new(nodes: &[Judged]) -> Self {
        let spot = |node, column, is_box| Spot {
            node,
            column,
            is_box,
            neighbours: Default::default(),
            y: 0.0,
        };
        let mut spots: Vec<Spot> = Vec::new();
        for (at, node) in nodes.iter().enumerate() {
            let after = node.parents.iter().map(|&parent| spots[parent].column + 1);
            spots.push(spot(at, after.max().unwrap_or(0), true));
        }
        let (ways, mut lanes, mut edges) = (ways_of_blame(nodes), HashMap::new(), HashMap::new());
        for (reader, node) in nodes.iter().enumerate() {
            for &parent in &node.parents {
                let (mut from, last) = (parent, spots[reader].column);
                for column in spots[parent].column + 1..=last {
                    let to = match column == last {
                        true => reader,
                        false => *lanes.entry((parent, column)).or_insert_with(|| {
                            spots.push(spot(parent, column, false));
                            spots.len() - 1
                        }),
                    };
                    *edges.entry((from, to)).or_default() |= ways.contains(&(parent, reader));
                    from = to;
                }
            }
        }
        let mut edges: Vec<(usize, usize, bool)> =
            edges.into_iter().map(|((a, b), c)| (a, b, c)).collect();
        // The ways of blame are drawn last, on top.
        edges.sort_by_key(|&(from, to, is_blamed)| (is_blamed, from, to));
        for &(from, to, _) in &edges {
            spots[to].neighbours[0].push(from);
            spots[from].neighbours[1].push(to);
        }
        let count = spots.iter().map(|spot| spot.column + 1).max().unwrap_or(0);
        let mut columns = vec![Vec::new(); count];
        for (at, spot) in spots.iter().enumerate() {
            columns[spot.column].push(at);
        }
        let mut layout = Self {
            spots,
            columns,
            edges,
        };
        for _ in 0..SWEEPS {
            (0..count).for_each(|column| layout.sort(column, 0));
            (0..count).rev().for_each(|column| layout.sort(column, 1));
        }
        (0..count).for_each(|column| layout.sort(column, 0));
        layout
    }

    /// Sorts a column by the neighbours on one side, and stacks it around the height 0.
    fn sort(&mut self, column: usize, side: usize) {
        let spots = &self.spots;
        let pull = |&at: &usize| match &spots[at].neighbours[side][..] {
            [] => spots[at].y,
            others => others.iter().map(|&other| spots[other].y).sum::<f64>() / others.len() as f64,
        };
        self.columns[column].sort_by(|a, b| pull(a).total_cmp(&pull(b)));
        let mut top = -self.height_of(&self.columns[column]) / 2.0;
        for &at in &self.columns[column] {
            let spot = &mut self.spots[at];
            spot.y = top + spot.height() / 2.0;
            top += spot.height() + ROW_GAP;
        }
    }

    fn height_of(&self, column: &[usize]) -> f64 {
        let heights = column.iter().map(|&at| self.spots[at].height() + ROW_GAP);
        heights.sum::<f64>() - ROW_GAP
    }

    fn height(&self) -> f64 {
        let heights = self.columns.iter().map(|column| self.height_of(column));
        heights.fold(0.0, f64::max)
    }
}

impl Spot {
    fn height(&self) -> f64 {
        if self.is_box { BOX_HEIGHT } else { LANE_HEIGHT }
    }
}
