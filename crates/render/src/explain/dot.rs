//! The pictures in Graphviz's language.

use super::picture::{FAINT, Panel};

const LEGEND: &str = "Thick red: a strong attack. Solid: on a cycle. Dashed: on none.\\n\
                      Red atoms form a strong cycle, and yellow ones lie on another cycle.";

pub(super) fn draw(panels: &[Panel]) -> String {
    let mut lines = vec![
        "digraph eitherway {".to_owned(),
        "  fontname=\"sans-serif\";".to_owned(),
        "  node [shape=box, style=\"rounded,filled\", fontname=\"monospace\"];".to_owned(),
        "  edge [fontname=\"monospace\"];".to_owned(),
    ];
    if panels
        .iter()
        .flat_map(|panel| &panel.edges)
        .any(|edge| edge.attack.is_some())
    {
        lines.push(format!("  label=\"{LEGEND}\";"));
    }
    for (at, panel) in panels.iter().enumerate() {
        lines.push(format!("  subgraph cluster_{at} {{"));
        lines.push(format!("    label={};", quoted(&panel.title)));
        for (number, node) in panel.nodes.iter().enumerate() {
            let (label, fill) = (quoted(&node.label), node.role.fill());
            lines.push(format!(
                "    n{at}_{number} [label={label}, fillcolor=\"{fill}\"];"
            ));
        }
        for edge in &panel.edges {
            let style = match edge.attack {
                None => format!("dir=none, color=\"{FAINT}\", label={}", quoted(&edge.label)),
                Some(stroke) => format!(
                    "color=\"{}\", penwidth={}, style={}",
                    stroke.colour(),
                    stroke.width(),
                    if stroke.on_cycle { "solid" } else { "dashed" }
                ),
            };
            let [from, to] = edge.ends;
            lines.push(format!("    n{at}_{from} -> n{at}_{to} [{style}];"));
        }
        lines.push("  }".to_owned());
    }
    lines.push("}\n".to_owned());
    lines.join("\n")
}

/// Graphviz reads both backslash escapes and HTML entities in a label.
fn quoted(text: &str) -> String {
    let escaped = text
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;");
    format!("\"{escaped}\"")
}
