//! The reason for one answer.

mod json;
mod text;

pub use json::json;
pub use text::text;
