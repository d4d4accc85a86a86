//! The pictures as SVG. It has no ids, styles or scripts, so that it can sit inside any page.

use std::fmt;

use super::layout::{Layout, NODE_HEIGHT, Point, text_width};
use super::picture::{Edge, FAINT, INK, Panel, Role, Stroke};

const MARGIN: f64 = 24.0;
const TITLE_HEIGHT: f64 = 40.0;
const ROW_HEIGHT: f64 = 22.0;
const LEGEND_COLUMN: f64 = 230.0;

/// Wider pictures put their panels one under the other.
const WIDEST_ROW: f64 = 1100.0;

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.1},{:.1}", self.x, self.y)
    }
}

#[derive(Default)]
struct Canvas {
    elements: Vec<String>,
}

pub(super) fn draw(panels: &[Panel]) -> String {
    let layouts: Vec<_> = panels.iter().map(Layout::of).collect();
    let width =
        |(panel, layout): (&Panel, &Layout)| layout.size.x.max(1.1 * text_width(&panel.title));
    let widths: Vec<f64> = panels.iter().zip(&layouts).map(width).collect();
    let in_a_row = widths.iter().sum::<f64>() <= WIDEST_ROW;

    let mut canvas = Canvas::default();
    let mut origin = Point {
        x: MARGIN,
        y: MARGIN,
    };
    let mut size = Point::default();
    for ((panel, layout), width) in panels.iter().zip(&layouts).zip(widths) {
        canvas.panel(panel, layout, origin, width);
        size.x = size.x.max(origin.x + width + MARGIN);
        size.y = size.y.max(origin.y + TITLE_HEIGHT + layout.size.y + MARGIN);
        if in_a_row {
            origin.x = size.x + MARGIN;
        } else {
            origin.y = size.y + MARGIN / 2.0;
        }
    }
    if panels
        .iter()
        .flat_map(|panel| &panel.edges)
        .any(|edge| edge.attack.is_some())
    {
        canvas.legend(size.y + ROW_HEIGHT / 2.0);
        size = Point {
            x: size.x.max(3.0 * LEGEND_COLUMN + MARGIN),
            y: size.y + 2.0 * ROW_HEIGHT + MARGIN / 2.0,
        };
    }

    let titles: Vec<_> = panels.iter().map(|panel| escaped(&panel.title)).collect();
    let (width, height) = (size.x.ceil(), size.y.ceil());
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{}\" font-size=\"13\" \
         font-family=\"DejaVu Sans Mono, Menlo, Consolas, monospace\" fill=\"{INK}\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}\n</svg>\n",
        titles.join(". "),
        canvas.elements.join("\n")
    )
}

impl Canvas {
    fn panel(&mut self, panel: &Panel, layout: &Layout, origin: Point, width: f64) {
        let bold = "font-family=\"sans-serif\" font-size=\"15\" font-weight=\"bold\"";
        self.text(
            Point {
                y: origin.y + 8.0,
                ..origin
            },
            bold,
            &panel.title,
        );
        let corner = Point {
            x: origin.x + (width - layout.size.x) / 2.0,
            y: origin.y + TITLE_HEIGHT,
        };
        self.elements.push(format!(
            "<g transform=\"translate({corner})\" text-anchor=\"middle\">"
        ));
        for edge in &panel.edges {
            self.edge(edge, panel, layout);
        }
        for edge in panel.edges.iter().filter(|edge| !edge.label.is_empty()) {
            let [from, to] = edge.ends.map(|end| layout.frames[end].centre);
            // Off the middle, so that labels keep apart where edges fan out or cross.
            let at = from.towards(to, if panel.is_tree { 0.6 } else { 0.44 });
            self.rectangle(at, [text_width(&edge.label) + 6.0, 16.0], "white", "none");
            self.text(at, &format!("fill=\"{FAINT}\""), &edge.label);
        }
        for (node, frame) in panel.nodes.iter().zip(&layout.frames) {
            self.elements
                .push(format!("<g><title>{}</title>", escaped(&node.tooltip)));
            self.rectangle(
                frame.centre,
                [frame.width, NODE_HEIGHT],
                node.role.fill(),
                INK,
            );
            self.text(frame.centre, "", &node.label);
            self.elements.push("</g>".to_owned());
        }
        self.elements.push("</g>".to_owned());
    }

    fn edge(&mut self, edge: &Edge, panel: &Panel, layout: &Layout) {
        let [from, to] = edge.ends.map(|end| layout.frames[end]);
        let line = [from.centre, to.centre];
        let Some(stroke) = edge.attack else {
            let [start, end] = line;
            self.elements
                .push(format!("<path d=\"M{start} L{end}\" stroke=\"{FAINT}\"/>"));
            return;
        };
        let mut bend = from.centre.towards(to.centre, 0.5);
        if panel.nodes.len() > 8 {
            // On a crowded ellipse a straight chord would pass under the boxes that it skips.
            bend = bend.towards(Point::default().towards(layout.size, 0.5), 0.4);
        }
        let back = [edge.ends[1], edge.ends[0]];
        if panel.edges.iter().any(|other| other.ends == back) {
            bend = bend.beside(line, 16.0);
        }
        self.arrow([from.exit(bend, 1.0), bend, to.exit(bend, 2.0)], stroke);
    }

    fn arrow(&mut self, [start, bend, tip]: [Point; 3], stroke: Stroke) {
        let (colour, width) = (stroke.colour(), stroke.width());
        let base = tip.towards(bend, (8.0 + width) / tip.distance(bend).max(1.0));
        let dashes = if stroke.on_cycle {
            ""
        } else {
            " stroke-dasharray=\"5 4\""
        };
        let [left, right] = [1.0, -1.0].map(|side| base.beside([start, tip], side * (3.0 + width)));
        self.elements.push(format!(
            "<path d=\"M{start} Q{bend} {base}\" fill=\"none\" stroke=\"{colour}\" \
             stroke-width=\"{width}\"{dashes}/><polygon points=\"{tip} {left} {right}\" fill=\"{colour}\"/>"
        ));
    }

    fn legend(&mut self, top: f64) {
        let strokes = [(false, "weak attack"), (true, "strong attack")];
        let roles = [
            (Role::OnCycle, "on a cycle"),
            (Role::OnStrongCycle, "in a strong cycle of two"),
        ];
        let place = |column: f64, row: usize, x: f64| Point {
            x: MARGIN + column * LEGEND_COLUMN + x,
            y: top + row as f64 * ROW_HEIGHT,
        };
        let font = "font-family=\"sans-serif\" font-size=\"12\"";
        for (row, ((strong, name), (role, meaning))) in strokes.into_iter().zip(roles).enumerate() {
            for (column, on_cycle, end) in [(0.0, true, "on a cycle"), (1.0, false, "on no cycle")]
            {
                self.arrow(
                    [0.0, 20.0, 40.0].map(|x| place(column, row, x)),
                    Stroke { strong, on_cycle },
                );
                self.text(place(column, row, 48.0), font, &format!("{name}, {end}"));
            }
            self.rectangle(place(2.0, row, 12.0), [24.0, 14.0], role.fill(), INK);
            self.text(place(2.0, row, 32.0), font, &format!("atom {meaning}"));
        }
    }

    fn rectangle(&mut self, centre: Point, [width, height]: [f64; 2], fill: &str, stroke: &str) {
        let (x, y) = (centre.x - width / 2.0, centre.y - height / 2.0);
        self.elements.push(format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height}\" rx=\"5\" \
             fill=\"{fill}\" stroke=\"{stroke}\"/>"
        ));
    }

    /// Text whose middle is at the height of `at`.
    fn text(&mut self, at: Point, attributes: &str, text: &str) {
        let (x, y, text) = (at.x, at.y + 4.5, escaped(text));
        self.elements.push(format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{text}</text>"
        ));
    }
}

/// Control characters are gone already. The two noncharacters are all else that XML forbids.
fn escaped(text: &str) -> String {
    let text = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    text.replace('"', "&quot;")
        .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
