//! Other engines: the SQL for them, the connections to them, their catalogs and their types.
//!
//! An [`Engine`] is anything that runs SQL and streams rows back. A call opens one [`Session`] on it,
//! finds its tables in the [`Catalog`], and sends [`statements`]. Those are made of what `print`
//! spells in each [`Dialect`]. So is a [`rewrite`], which users run themselves.

mod catalog;
mod dialect;
mod embedded;
mod engine;
mod postgres;
mod print;
mod session;
pub mod statements;
pub mod types;

pub use catalog::Catalog;
pub use dialect::Dialect;
pub use eitherway_solve::Control;
pub use embedded::look_in_python;
pub use engine::{Engine, Error, Transaction, engine_at};
pub use print::{Candidate, Rank, Settling, first_order_sentence, rewrite};
pub use session::Session;
