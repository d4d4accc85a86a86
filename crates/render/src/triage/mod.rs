//! The conflicts and the ties that matter.

mod json;
pub(crate) mod phrases;
mod text;
mod worksheet;

pub use json::{json, json_value};
pub use text::text;
pub use worksheet::worksheet;
