//! The explanation for a terminal: the verdict first, and the evidence after it.

use std::fmt::{Formatter, Result};

use eitherway_sources::printable;

use super::model::{Model, Rule, Step, list, set};

const WIDTH: usize = 96;

/// Of each kind of remedy. JSON has them all.
const REMEDIES_SHOWN: usize = 3;

const SOURCE: &str = "Theorem numbers follow Wijsen, \"Charting the Tractability Frontier of Certain \
                      Conjunctive Query Answering\".";

struct Page<'a, 'f>(&'a mut Formatter<'f>);

impl Page<'_, '_> {
    fn heading(&mut self, text: &str) -> Result {
        writeln!(self.0, "\n{text}")
    }

    /// Every user's name passes through here, and so cannot steer the terminal.
    fn wrapped(&mut self, first: &str, text: &str) -> Result {
        let indent = first.chars().count();
        let mut used = indent;
        self.0.write_str(first)?;
        for (at, word) in printable(text).split(' ').enumerate() {
            let length = word.chars().count();
            if at > 0 && used + 1 + length > WIDTH.max(indent + 40) {
                write!(self.0, "\n{:indent$}", "")?;
                used = indent;
            } else if at > 0 {
                self.0.write_str(" ")?;
                used += 1;
            }
            self.0.write_str(word)?;
            used += length;
        }
        writeln!(self.0)
    }

    fn paragraph(&mut self, text: &str) -> Result {
        self.wrapped("  ", text)
    }

    fn item(&mut self, depth: usize, text: &str) -> Result {
        self.wrapped(&format!("{}- ", "  ".repeat(depth + 1)), text)
    }

    fn rules(&mut self, rules: &[Rule]) -> Result {
        rules.iter().try_for_each(|step| {
            let name = step.rule.map(|rule| format!("{rule}: "));
            self.item(step.depth, &(name.unwrap_or_default() + &step.text))
        })
    }

    fn steps(&mut self, steps: &[Step], depth: usize) -> Result {
        steps.iter().try_for_each(|step| {
            self.item(depth, &step.text)?;
            self.steps(&step.steps, depth + 1)
        })
    }
}

pub(super) fn write(model: &Model, out: &mut Formatter) -> Result {
    writeln!(out, "Class: {}", model.class_name())?;
    let page = &mut Page(out);
    page.paragraph(model.meaning)?;
    if !model.aggregates.is_empty() {
        page.paragraph("The class is about which groups are certain, not about the ranges.")?;
    }

    page.heading("Why")?;
    page.paragraph(&model.reason)?;
    if let Some(theorem) = &model.theorem {
        page.paragraph(theorem)?;
    }

    if !model.remedies.is_empty() {
        page.heading("To make it easier, do one of these")?;
        for change in ["output", "no-conflict"] {
            let remedies = model
                .remedies
                .iter()
                .filter(|remedy| remedy.change == change);
            remedies
                .take(REMEDIES_SHOWN)
                .try_for_each(|remedy| page.item(0, &remedy.text))?;
        }
    }

    page.heading("Plan")?;
    page.steps(&model.plan, 0)?;

    if !model.aggregates.is_empty() {
        page.heading("Aggregates")?;
        model
            .aggregates
            .iter()
            .try_for_each(|aggregate| page.item(0, &aggregate.text))?;
    }

    page.heading(&format!("Probability: {}", model.probability.class))?;
    page.paragraph(model.probability.meaning)?;
    page.rules(&model.probability.rules)?;
    if let Some((class, meaning)) = model.counting_in_words() {
        page.heading(&format!("Counting: {class}"))?;
        page.paragraph(meaning)?;
        page.rules(&model.counting_rules)?;
    }

    atoms(model, page)?;
    if model.acyclic.is_some() {
        graphs(model, page)?;
    }
    writeln!(page.0)?;
    page.wrapped("", SOURCE)
}

fn atoms(model: &Model, page: &mut Page) -> Result {
    let is_union = model.atoms.iter().any(|atom| atom.branch > 1);
    for branch in model.atoms.chunk_by(|a, b| a.branch == b.branch) {
        let which = if is_union {
            format!(" of query {}", branch[0].branch)
        } else {
            String::new()
        };
        page.heading(&format!("Atoms{which}, with the key before the bar"))?;
        for atom in branch {
            let notes = [
                Some(atom.notation()),
                (atom.table != atom.name).then(|| format!("table {}", atom.table)),
                (!atom.keyed).then(|| "no key, so trusted".to_owned()),
                atom.filter.as_ref().map(|filter| format!("where {filter}")),
            ];
            page.item(
                0,
                &notes.into_iter().flatten().collect::<Vec<_>>().join(", "),
            )?;
        }
    }
    if !model.head.is_empty() {
        let head = list(&model.head, "and");
        page.paragraph(&format!(
            "Fixed by each answer, and so left out below: {head}."
        ))?;
    }
    Ok(())
}

fn graphs(model: &Model, page: &mut Page) -> Result {
    page.heading("Dependencies, and what each key determines without its own (⁺) and with it (⊞)")?;
    for atom in &model.atoms {
        let (name, Some(closures)) = (&atom.name, &atom.closures) else {
            continue;
        };
        let [from, to] = [&closures.dependency.from, &closures.dependency.to].map(|vars| set(vars));
        let [plus, boxplus] = [&closures.plus, &closures.boxplus].map(|vars| set(vars));
        page.item(
            0,
            &format!("{name}: {from} → {to}; {name}⁺ = {plus}; {name}⊞ = {boxplus}"),
        )?;
    }

    page.heading("Join tree")?;
    match model.join_tree.as_deref() {
        None => page.paragraph("None: the query is cyclic.")?,
        Some([]) => page.paragraph("A single atom.")?,
        Some(links) => links.iter().try_for_each(|link| {
            page.item(
                0,
                &format!(
                    "{} and {} share {}",
                    link.from,
                    link.to,
                    list(&link.label, "and")
                ),
            )
        })?,
    }

    page.heading("Attacks")?;
    if model.attacks.is_empty() {
        page.paragraph("None.")?;
    }
    for attacks in model.attacks.chunk_by(|a, b| a.from == b.from) {
        let targets = attacks.iter().map(|attack| {
            format!(
                "{} ({})",
                attack.to,
                if attack.strong { "strong" } else { "weak" }
            )
        });
        let targets = list(&targets.collect::<Vec<_>>(), "and");
        page.item(0, &format!("{} attacks {targets}", attacks[0].from))?;
    }

    if !model.cycles.is_empty() {
        page.heading("Cycles of two atoms")?;
    }
    model.cycles.iter().try_for_each(|cycle| {
        let strength = if cycle.strong { "strong" } else { "weak" };
        let end = if cycle.terminal {
            "terminal"
        } else {
            "nonterminal"
        };
        page.item(
            0,
            &format!("{}: {strength}, {end}", list(&cycle.atoms, "and")),
        )
    })
}
