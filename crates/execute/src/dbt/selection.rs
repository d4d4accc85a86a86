//! `--select`: models by name, with `+` before for all that they read, or after for all that reads them.

use eitherway_sources::dbt::{Kind, Project};
use eitherway_sql::{NameError, find_name};

use crate::Error;

/// For each node, whether it is a model that the patterns select. With none, all models are.
pub(crate) fn selected(project: &Project, patterns: &[&str]) -> Result<Vec<bool>, Error> {
    let nodes = &project.nodes;
    let names: Vec<_> = nodes.iter().map(|node| &node.name).collect();
    let mut all = vec![patterns.is_empty(); nodes.len()];
    for pattern in patterns {
        let name = pattern.trim_matches('+');
        let named = find_name(name, false, &names).map_err(|error| {
            let hint = match error {
                NameError::Missing {
                    suggestion: Some(other),
                } => format!("did you mean `{other}`?"),
                _ => "--select takes NAME, +NAME or NAME+".to_owned(),
            };
            Error::usage(format!("the project has no model `{name}`\n  {hint}"))
        })?;
        let mut own = vec![false; nodes.len()];
        own[named] = true;
        if pattern.ends_with('+') {
            for at in named + 1..nodes.len() {
                own[at] = nodes[at].parents.iter().any(|&parent| own[parent]);
            }
        }
        if pattern.starts_with('+') {
            project
                .upstream(named)
                .into_iter()
                .for_each(|at| own[at] = true);
        }
        if !(0..nodes.len()).any(|at| own[at] && nodes[at].kind == Kind::Model) {
            return Err(Error::usage(format!(
                "`{pattern}` selects no model\n  for the models that read a seed or a source, write NAME+"
            )));
        }
        all.iter_mut().zip(own).for_each(|(all, own)| *all |= own);
    }
    let is_model = nodes.iter().map(|node| node.kind == Kind::Model);
    Ok(all.into_iter().zip(is_model).map(|(a, b)| a && b).collect())
}
