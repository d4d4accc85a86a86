//! Trying hosts, and ways to connect, in the order in which `psql` does.

use std::error::Error as _;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{io, thread};

use postgres::config::SslMode;
use postgres::{Client, SimpleQueryMessage};
use rustls::CertificateError::BadSignature;

use super::settings::{Host, Role};
use super::{Server, describe};

impl Server {
    pub(super) fn connect(&self) -> Result<Client, String> {
        let mut failures = Vec::new();
        for &role in self.roles {
            for host in &self.hosts {
                match self.in_time(host, role) {
                    Ok(client) => return Ok(client),
                    Err(why) => failures.extend(
                        why.iter()
                            .map(|why| format!("cannot connect to {}: {why}", host.name)),
                    ),
                }
            }
        }
        failures.dedup();
        Err(failures.join("\n  "))
    }

    /// The driver's own time limit ends with the TCP handshake, after which a host may fall silent.
    fn in_time(&self, host: &Host, role: Role) -> Result<Client, Vec<String>> {
        let Some(&limit) = host.config.get_connect_timeout() else {
            return self.reach(host, role);
        };
        let (server, host, (sender, outcome)) = (self.clone(), host.clone(), mpsc::channel());
        let started =
            thread::Builder::new().spawn(move || sender.send(server.reach(&host, role)).is_ok());
        started.map_err(|why| vec![format!("cannot start a thread: {why}")])?;
        outcome.recv_timeout(limit).unwrap_or_else(|why| {
            Err(vec![match why {
                RecvTimeoutError::Timeout => "it did not answer within connect_timeout".to_owned(),
                RecvTimeoutError::Disconnected => "the driver failed".to_owned(),
            }])
        })
    }

    fn reach(&self, host: &Host, role: Role) -> Result<Client, Vec<String>> {
        let attempts = match host.is_socket {
            true => &[SslMode::Disable],
            false => self.attempts,
        };
        let mut failures = Vec::new();
        for &mode in attempts {
            let error = match host.config.clone().ssl_mode(mode).connect(self.tls.clone()) {
                Ok(client) => return in_role(client, role).map_err(|why| vec![why]),
                Err(error) => error,
            };
            failures.push(describe(&error));
            if mode == SslMode::Prefer && psql_might_encrypt(&error) {
                failures.push("TLS failed; to do without it, add sslmode=disable".to_owned());
                break;
            }
        }
        Err(failures)
    }
}

/// Whether TLS failed for what `rustls` lacks, and not for a certificate that nobody would trust.
/// Going on in plain text would then lose the encryption that the user has with other clients.
fn psql_might_encrypt(error: &postgres::Error) -> bool {
    let cause = error.source().and_then(|c| c.downcast_ref::<io::Error>());
    match cause.and_then(|cause| cause.get_ref()?.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(why)) => *why == BadSignature,
        other => other.is_some(),
    }
}

fn in_role(mut client: Client, role: Role) -> Result<Client, String> {
    if role == Role::Any {
        return Ok(client);
    }
    let replies = client.simple_query("SELECT pg_catalog.pg_is_in_recovery()");
    let yes = |reply: &_| matches!(reply, SimpleQueryMessage::Row(row) if row.get(0) == Some("t"));
    match (replies.map_err(|e| describe(&e))?.iter().any(yes), role) {
        (true, Role::Primary) => Err("it is a standby".to_owned()),
        (false, Role::Standby) => Err("it is no standby".to_owned()),
        _ => Ok(client),
    }
}
