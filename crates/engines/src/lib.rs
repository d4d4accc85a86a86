//! Other engines: the SQL for them, the connections to them, their catalogs and their types.
//!
//! An [`Engine`] is anything that runs SQL and streams rows back. A call opens one [`Session`] on it,
//! finds its tables in the [`Catalog`], and sends [`statements`]. Those are made of what `print`
//! spells in each [`Dialect`]. So is a [`rewrite`], which users run themselves.

mod catalog;
mod columns;
mod dialect;
mod engine;
mod postgres;
mod print;
mod session;
pub mod statements;

pub use catalog::Catalog;
pub use columns::describe;
pub use dialect::Dialect;
pub use engine::{Engine, Error, Transaction};
pub use postgres::Server;
pub use print::{Candidate, Rank, Settling, first_order_sentence, rewrite};
pub use session::Session;
