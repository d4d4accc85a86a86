//! PostgreSQL as an engine: `settings` says where it is, `tls` and `trust` whom to believe,
//! `connect` reaches it, and `copy` reads its rows.

mod connect;
mod copy;
mod password;
mod settings;
mod tls;
mod trust;

use std::error::Error as _;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow::array::RecordBatch;
use postgres::config::SslMode;
use postgres::{CancelToken, Client};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::{Control, Dialect, Engine, Transaction};
use settings::{Host, Role, Settings};

/// A PostgreSQL server that has not been reached yet.
#[derive(Clone)]
pub struct Server {
    hosts: Vec<Host>,
    roles: &'static [Role],
    /// The ways to connect, in the order in which they are tried.
    attempts: &'static [SslMode],
    tls: MakeRustlsConnect,
}

/// A connection with its transaction open.
struct Snapshot {
    server: Server,
    client: Mutex<Option<Client>>,
    token: OnceLock<CancelToken>,
}

impl Server {
    /// The server that a URL and the environment name, or what is wrong with them.
    pub fn new(url: &str) -> Result<Self, String> {
        let settings = Settings::read(url, &|name| std::env::var(name).ok())?;
        let (attempts, tls) = tls::configure(&settings)?;
        let hosts = settings.hosts()?;
        Ok(Self {
            hosts,
            roles: settings.roles(),
            attempts,
            tls,
        })
    }
}

impl Engine for Server {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn transaction(&self, _: &Control) -> Arc<dyn Transaction> {
        Arc::new(Snapshot {
            server: self.clone(),
            client: Mutex::new(None),
            token: OnceLock::new(),
        })
    }
}

impl Transaction for Snapshot {
    fn run(&self, sql: &str, each: &mut dyn FnMut(RecordBatch) -> bool) -> Result<(), String> {
        let mut client = self.client.lock().unwrap_or_else(PoisonError::into_inner);
        let client = match &mut *client {
            Some(client) => client,
            unopened => {
                let mut client = self.server.connect()?;
                self.token.get_or_init(|| client.cancel_token());
                let begun = client.batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
                begun.map_err(|error| interrupted(&error))?;
                unopened.insert(client)
            }
        };
        // Unlike a cursor, COPY streams and still lets the server work in parallel.
        let rows = client.copy_out(&format!("COPY ({sql}) TO STDOUT"));
        let mut wanted = true;
        let rows = rows.map_err(|error| interrupted(&error))?;
        let end = copy::read(rows, &mut |batch| {
            wanted = each(batch);
            wanted
        });
        if !wanted {
            // Ending the transaction would otherwise wait for all the other rows.
            self.cancel();
        }
        end.map_err(|error| {
            let cause = error.get_ref().and_then(|cause| cause.downcast_ref());
            cause.map_or_else(|| error.to_string(), interrupted)
        })
    }

    fn cancel(&self) {
        if let Some(token) = self.token.get() {
            // If the server cannot be reached, nothing more can be done about it.
            let _ = token.cancel_query(self.server.tls.clone());
        }
    }
}

impl Drop for Snapshot {
    /// A pooler discards a server's connection if its client leaves in the middle of a transaction.
    fn drop(&mut self) {
        let client = self.client.get_mut().ok().and_then(Option::take);
        if let Some(mut client) = client {
            let _ = client.batch_execute("ROLLBACK");
        }
    }
}

/// An error on an open connection.
fn interrupted(error: &postgres::Error) -> String {
    let broken = error
        .source()
        .is_some_and(|cause| cause.is::<std::io::Error>());
    if error.is_closed() || broken {
        return format!("the connection was lost ({})", describe(error));
    }
    describe(error)
}

/// The server's own words, or else the causes of the error.
fn describe(error: &postgres::Error) -> String {
    if let Some(error) = error.as_db_error() {
        let lines = [Some(error.message()), error.detail(), error.hint()];
        return lines.into_iter().flatten().collect::<Vec<_>>().join("\n  ");
    }
    match error.source() {
        Some(cause) => format!("{error}: {cause}"),
        None => error.to_string(),
    }
}
