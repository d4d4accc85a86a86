//! `dbt`: which models of a project give the same rows in every run, and what is to blame elsewhere.

use std::path::Path;

use eitherway_sources::dbt::{Adapter, Kind, Rows, read_project};

use super::triage::triage_within;
use crate::dbt::{Inputs, Repairs, Script, selected};
use crate::findings::{Judged, MOST_CAUSES, Surveyed, Variation, Verdict};
use crate::{Call, Declarations, Error, ErrorKind, Options};

/// Judges the models of the project in `folder` that `select` names, or all if it is empty.
pub fn dbt(
    declared: &Declarations,
    folder: &Path,
    select: &[&str],
    options: &Options,
) -> Result<Surveyed, Error> {
    let options = &Options {
        top: Some(MOST_CAUSES),
        ..options.clone()
    };
    let (call, project) = (Call::start(options)?, read_project(folder)?);
    let is_selected = selected(&project, select)?;
    let (mut inputs, mut nodes) = (Inputs::new(&project, declared)?, Vec::new());
    for (at, node) in project.nodes.iter().enumerate() {
        let verdict = match node.kind {
            Kind::Seed => Verdict::Seed,
            Kind::Source => Verdict::Source,
            Kind::Model if !is_selected[at] => Verdict::Skipped,
            Kind::Model => match judge(&mut inputs, at, &call) {
                Ok(verdict) => verdict,
                Err(error) if error.ends_the_call() => return Err(error),
                Err(error) => Verdict::Unknown(error.to_string()),
            },
        };
        nodes.push(Judged {
            name: node.name.clone(),
            parents: node.parents.clone(),
            verdict,
        });
    }
    let mut seen = std::collections::HashSet::new();
    inputs
        .warnings
        .retain(|warning| seen.insert(warning.clone()));
    let files = project.nodes.iter().filter_map(|node| match &node.rows {
        Ok(Rows::File(path, _)) => Some(path.clone()),
        _ => None,
    });
    let database = (project.adapter == Adapter::DuckDb).then(|| project.address().ok());
    let files = files.chain(database.flatten().map(Into::into));
    Ok(Surveyed {
        project: project.name.clone(),
        nodes,
        warnings: inputs.warnings,
        inputs: files.chain([project.manifest.clone()]).collect(),
    })
}

/// A result is a set, but a model is a table, so the number of a row's copies counts too. And dbt
/// repairs nothing: a tie among rivals, which no repair has together, can change what it builds.
fn judge(inputs: &mut Inputs, model: usize, call: &Call) -> Result<Verdict, Error> {
    let name = &inputs.project.nodes[model].name;
    call.control.check()?;
    call.progress(&format!("following {name}"));
    let repaired = Script::new(inputs, model, Repairs::Made, call)?;
    let as_built = Script::new(inputs, model, Repairs::Omitted, call)?;
    let columns = repaired.columns(call)?;
    let questions = [
        (Variation::Rows, &repaired, repaired.rows()),
        (Variation::Copies, &repaired, repaired.copies(&columns)),
        (Variation::AsBuilt, &as_built, as_built.copies(&columns)),
    ];
    let asked = if repaired.has_keys { 3 } else { 2 };
    for (variation, script, text) in &questions[..asked] {
        let triaged = triage_within(&script.declared, &[(name, text)], call)?;
        // The script keeps the rows with NULL in a key of `unique` out of all conflicts.
        let applies = |warning: &&String| !warning.contains("NULL in the key");
        if *variation == Variation::Rows {
            let warnings = triaged.warnings.iter().filter(applies);
            inputs.warnings.extend(warnings.cloned());
        }
        match script.causes(&triaged).as_slice() {
            [] => {}
            [first, ..] if first.effect.answers == 0 => {
                let why = "its conflicts and ties are too entangled to be proved harmless";
                return Err(Error::new(ErrorKind::Budget, why));
            }
            causes => return Ok(Verdict::Unstable(*variation, causes.to_vec())),
        }
    }
    Ok(Verdict::Stable)
}
