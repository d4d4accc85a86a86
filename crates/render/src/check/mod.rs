//! The conflicts of each table. The page of `report` shares the `phrases`.

mod json;
pub(crate) mod phrases;
mod repairs;
mod text;

pub use json::json;
pub(crate) use repairs::Repairs;
pub(crate) use text::describe;
pub use text::text;
