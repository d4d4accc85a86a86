//! PostgreSQL as an engine: `settings` says where it is, `tls` whom to trust, and `copy` reads its rows.

mod copy;
mod password;
mod settings;
mod tls;

use std::error::Error as _;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow::array::RecordBatch;
use postgres::config::SslMode;
use postgres::{CancelToken, Client};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::{Dialect, Engine, Transaction};
use settings::{Host, Settings};

/// A PostgreSQL server that has not been reached yet.
#[derive(Clone)]
pub struct Server {
    hosts: Vec<Host>,
    /// The ways to connect, in the order in which they are tried.
    attempts: &'static [SslMode],
    tls: MakeRustlsConnect,
}

/// A connection with its transaction open. Closing it rolls that back.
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
            attempts,
            tls,
        })
    }

    fn connect(&self) -> Result<Client, String> {
        let mut failures = Vec::new();
        for Host {
            name,
            config,
            is_socket,
        } in &self.hosts
        {
            for &mode in if *is_socket {
                &[SslMode::Disable][..]
            } else {
                self.attempts
            } {
                let failure = match config.clone().ssl_mode(mode).connect(self.tls.clone()) {
                    Ok(client) => return Ok(client),
                    Err(error) => format!("cannot connect to {name}: {}", describe(&error)),
                };
                if !failures.contains(&failure) {
                    failures.push(failure);
                }
            }
        }
        Err(failures.join("\n  "))
    }
}

impl Engine for Server {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn transaction(&self) -> Arc<dyn Transaction> {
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
        copy::read(rows.map_err(|error| interrupted(&error))?, each).map_err(|error| {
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
