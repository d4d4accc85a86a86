//! The conflicts and the ties that matter.

pub(crate) mod json;
pub(crate) mod phrases;
mod text;
mod worksheet;

pub use json::{json, json_value};
pub use text::text;
pub use worksheet::worksheet;
