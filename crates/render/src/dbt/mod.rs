//! The models of a dbt project, and which are stable. Their page is in `report`.

mod json;
pub(crate) mod phrases;
mod text;

pub use json::json;
pub use text::text;
