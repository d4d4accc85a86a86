//! `report`: conflicts, answers and reasons, or the models of a dbt project, as one web page.
//!
//! The page has no script and loads nothing. Every list on it has a bound and says what it leaves
//! out, so its size does not follow that of the data. Users' text enters through `html` alone.

mod answers;
mod charts;
mod conflicts;
mod html;
mod lineage;
mod models;
mod page;
mod ranges;
mod reasons;
mod rows;
mod triage;

use eitherway_execute::findings::{Asked, Checked, Surveyed};

/// The page.
pub fn report(checked: &Checked, asked: Option<&Asked>) -> String {
    let mut warnings: Vec<_> = checked.warnings.iter().collect();
    let of_query = asked.iter().flat_map(|asked| asked.answers.warnings());
    warnings.extend(of_query.filter(|warning| !checked.warnings.contains(warning)));
    let page = page::Page {
        tables: &checked.tables,
        asked,
        warnings: &warnings,
    };
    page.to_string()
}

/// The page of a dbt project.
pub fn report_models(surveyed: &Surveyed) -> String {
    models::Page(surveyed).to_string()
}
