//! The models, for programs.

use eitherway_execute::findings::{Cause, Judged, Surveyed, Variation, Verdict};
use serde_json::{Value, json};

use super::phrases::status;
use crate::triage::json::{examples, object};
use crate::words::json_text;

/// One JSON object.
pub fn json(surveyed: &Surveyed) -> String {
    json_text(&json!({
        "found": surveyed.found(),
        "models": Value::from_iter(surveyed.models().map(|own| model(surveyed, own))),
        "warnings": surveyed.warnings,
    }))
}

fn model(surveyed: &Surveyed, model: &Judged) -> Value {
    let causes = |are_ties: bool| {
        let all = model.causes().iter();
        Value::from_iter(
            all.filter(|own| own.construct.is_some() == are_ties)
                .map(cause),
        )
    };
    let parents = model.parents.iter().map(|&at| &*surveyed.nodes[at].name);
    let (stable, varies, reason) = match &model.verdict {
        Verdict::Stable => (Some(true), None, None),
        Verdict::Unstable(Variation::Rows, _) => (Some(false), Some("rows"), None),
        Verdict::Unstable(Variation::Copies, _) => (Some(false), Some("copies"), None),
        Verdict::Unstable(Variation::AsBuilt, _) => (Some(false), Some("as-built"), None),
        Verdict::Unknown(reason) => (Some(false), None, Some(reason)),
        Verdict::Skipped | Verdict::Seed | Verdict::Source => (None, None, None),
    };
    json!({
        "name": model.name,
        "stable": stable,
        "status": status(&model.verdict),
        "varies": varies,
        "reason": reason,
        "reads": Value::from_iter(parents),
        "conflicts": causes(false),
        "ties": causes(true),
    })
}

fn cause(cause: &Cause) -> Value {
    let (name, at) = (&cause.heading.name, object(&cause.at));
    let mut whole = match &cause.construct {
        None => json!({ "table": name, "key": at }),
        Some(construct) => {
            let line = Some(construct.position.0).filter(|&line| line > 0);
            json!({ "model": name, "construct": construct.name, "line": line, "at": at })
        }
    };
    whole["answers"] = cause.effect.answers.into();
    whole["proven"] = (cause.effect.answers > 0).into();
    whole["examples"] = examples(&cause.effect);
    whole
}
