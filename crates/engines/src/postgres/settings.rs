//! Where the server is and who connects: the URL first, then the `PG*` variables.
//!
//! A password with a stray `/` or `?` ends up in another part of the URL, so no error here quotes
//! any part of it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use postgres::Config;
use postgres::config::{ChannelBinding, TargetSessionAttrs};

use super::password;

/// Each setting by its name in a URL, and its variable.
const SETTINGS: [(&str, &str); 23] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("sslcrl", "PGSSLCRL"),
    ("sslcertmode", "PGSSLCERTMODE"),
    ("sslsni", "PGSSLSNI"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
    ("requiressl", "PGREQUIRESSL"),
    ("gssencmode", "PGGSSENCMODE"),
];

/// The variables that choose a server or restrict whom to trust. Ignoring them would be unsafe.
const UNSUPPORTED: [&str; 4] = ["PGSERVICE", "PGSSLCRLDIR", "PGREQUIREAUTH", "PGREQUIREPEER"];

const ENCODING: &str =
    "in a user name or a password, write @ as %40, / as %2F, ? as %3F and % as %25";

/// The settings that have a value. This has no `Debug`, since one of them is the password.
pub(super) struct Settings {
    values: BTreeMap<&'static str, String>,
    home: Option<PathBuf>,
}

/// One server to try.
#[derive(Clone)]
pub(super) struct Host {
    /// For messages.
    pub name: String,
    pub is_socket: bool,
    pub config: Config,
}

/// What a server must be in replication.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Any,
    Primary,
    Standby,
}

impl Settings {
    pub fn read(url: &str, variable: &dyn Fn(&str) -> Option<String>) -> Result<Self, String> {
        let variable = |name: &str| variable(name).filter(|value| !value.is_empty());
        if let Some(name) = UNSUPPORTED.iter().find(|name| variable(name).is_some()) {
            return Err(format!(
                "{name} is set, and eitherway does not support it\n  unset it for this call"
            ));
        }
        let mut values = parse(url)?;
        values.retain(|_, value| !value.is_empty());
        // As a setting of the URL, the old name too comes before the variables.
        if values.get("requiressl").is_some_and(|v| v.starts_with('1')) {
            values.entry("sslmode").or_insert("require".to_owned());
        }
        for (setting, name) in SETTINGS
            .into_iter()
            .chain([("user", "USER"), ("user", "USERNAME")])
        {
            if let Some(value) = variable(name) {
                values.entry(setting).or_insert(value);
            }
        }
        let home = std::env::home_dir();
        Ok(Self { values, home })
    }

    pub fn get(&self, setting: &str) -> Option<&str> {
        self.values.get(setting).map(String::as_str)
    }

    pub fn has(&self, setting: &str) -> bool {
        self.values.contains_key(setting)
    }

    /// The roles for which all hosts are tried, in turn.
    pub fn roles(&self) -> &'static [Role] {
        match self.get("target_session_attrs") {
            Some("primary") => &[Role::Primary],
            Some("standby") => &[Role::Standby],
            Some("prefer-standby") => &[Role::Standby, Role::Any],
            _ => &[Role::Any],
        }
    }

    /// The file that a setting names, or else the one in the home folder if it exists.
    pub fn file(&self, setting: &str, in_home: &str) -> Option<PathBuf> {
        let default = || Some(self.home.as_ref()?.join(in_home)).filter(|path| path.exists());
        self.get(setting).map(PathBuf::from).or_else(default)
    }

    pub fn hosts(&self) -> Result<Vec<Host>, String> {
        let list = |setting| {
            self.get(setting)
                .unwrap_or_default()
                .split(',')
                .collect::<Vec<_>>()
        };
        let (names, addresses, ports) = (list("host"), list("hostaddr"), list("port"));
        let host = |index: usize| {
            let item = |list: &[&str]| list.get(index).copied().unwrap_or_default().to_owned();
            let port = if ports.len() == 1 {
                ports[0].to_owned()
            } else {
                item(&ports)
            };
            self.host(&item(&names), &item(&addresses), &port)
        };
        (0..names.len().max(addresses.len())).map(host).collect()
    }

    fn host(&self, name: &str, address: &str, port: &str) -> Result<Host, String> {
        let port: u16 = match port {
            "" => 5432,
            _ => port
                .parse()
                .map_err(|_| format!("the port of the database is no port number\n  {ENCODING}"))?,
        };
        let socket = |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
        let host = match (name, address) {
            ("", "") => ["/var/run/postgresql", "/tmp"]
                .into_iter()
                .find(socket)
                .unwrap_or("localhost"),
            ("", address) => address,
            _ => name,
        };
        let mut config = self.config()?;
        config.host(host).port(port);
        if !address.is_empty() {
            config.hostaddr(address.parse().map_err(|_| "hostaddr is no IP address")?);
        }
        let user = self.get("user").unwrap_or_default();
        let listed = if name.is_empty() && address.is_empty() {
            "localhost"
        } else {
            host
        };
        let wanted = [
            listed,
            &port.to_string(),
            self.get("dbname").unwrap_or(user),
            user,
        ];
        let from_file = || password::find(&self.file("passfile", ".pgpass")?, wanted);
        if let Some(password) = self.get("password").map(Vec::from).or_else(from_file) {
            config.password(password);
        }
        Ok(Host {
            name: format!("{host}, port {port}"),
            is_socket: host.starts_with('/'),
            config,
        })
    }

    /// What all hosts share.
    fn config(&self) -> Result<Config, String> {
        let mut config = Config::new();
        config.application_name(self.get("application_name").unwrap_or("eitherway"));
        // Without these, a server that vanishes in silence would be waited for for hours.
        config
            .keepalives_idle(Duration::from_secs(30))
            .keepalives_interval(Duration::from_secs(10));
        self.get("user").map(|user| config.user(user));
        self.get("dbname").map(|name| config.dbname(name));
        self.get("options").map(|options| config.options(options));
        if let Some(seconds) = self.get("connect_timeout") {
            let seconds = seconds
                .parse()
                .map_err(|_| "connect_timeout is no whole number of seconds")?;
            if seconds > 0 {
                config.connect_timeout(Duration::from_secs(seconds));
            }
        }
        config.channel_binding(match self.get("channel_binding") {
            None | Some("prefer") => ChannelBinding::Prefer,
            Some("disable") => ChannelBinding::Disable,
            Some("require") => ChannelBinding::Require,
            Some(_) => return Err("channel_binding must be disable, prefer or require".to_owned()),
        });
        config.target_session_attrs(match self.get("target_session_attrs") {
            None | Some("any" | "primary" | "standby" | "prefer-standby") => {
                TargetSessionAttrs::Any
            }
            Some("read-write") => TargetSessionAttrs::ReadWrite,
            Some("read-only") => TargetSessionAttrs::ReadOnly,
            Some(_) => {
                return Err(
                    "target_session_attrs must be any, read-write, read-only, primary, \
                            standby or prefer-standby"
                        .to_owned(),
                );
            }
        });
        if !matches!(self.get("gssencmode"), None | Some("disable" | "prefer")) {
            return Err(
                "gssencmode (PGGSSENCMODE) asks for Kerberos, which eitherway lacks\n  \
                        set it to disable, and encrypt with sslmode=verify-full"
                    .to_owned(),
            );
        }
        Ok(config)
    }
}

fn parse(url: &str) -> Result<BTreeMap<&'static str, String>, String> {
    let rest = ["postgres://", "postgresql://"]
        .iter()
        .find_map(|scheme| url.strip_prefix(scheme));
    let rest = rest.ok_or(
        "the URL of the database must start with postgres://\n  \
         for example postgres://USER@HOST:5432/DATABASE; DuckDB and SQLite are given by path",
    )?;
    let malformed = || format!("the URL of the database is malformed\n  {ENCODING}");
    let decode = |text: &str| decode(text).ok_or_else(malformed);
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, database) = rest.split_once('/').unwrap_or((rest, ""));
    if database.contains('@') {
        return Err(malformed());
    }
    let (account, servers) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = account.split_once(':').unwrap_or((account, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = servers.split(',').map(host_and_port).unzip();
    let mut values = BTreeMap::from([
        ("user", decode(user)?),
        ("password", decode(password)?),
        ("host", decode(&hosts.join(","))?),
        ("port", ports.join(",")),
        ("dbname", decode(database)?),
    ]);
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').ok_or_else(malformed)?;
        let Some((name, _)) = SETTINGS.iter().find(|(known, _)| *known == name) else {
            let known = SETTINGS.map(|(name, _)| name).join(", ");
            return Err(format!(
                "the URL of the database has an unknown setting\n  the settings are {known}"
            ));
        };
        values.insert(name, decode(value)?);
    }
    Ok(values)
}

/// Splits `host:port` or `[address]:port`.
fn host_and_port(server: &str) -> (&str, &str) {
    match server
        .strip_prefix('[')
        .and_then(|rest| rest.split_once(']'))
    {
        Some((address, port)) => (address, port.strip_prefix(':').unwrap_or(port)),
        None => server.split_once(':').unwrap_or((server, "")),
    }
}

/// Undoes percent-encoding.
fn decode(text: &str) -> Option<String> {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.as_bytes());
    }
    String::from_utf8(bytes).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_url_comes_before_the_variables() {
        let variable = |name: &str| {
            ["PGUSER", "PGDATABASE"]
                .contains(&name)
                .then(|| name.to_owned())
        };
        let url = "postgresql://me%40work:p@ss%2F@[::1]:6000,%2Frun?sslmode=require";
        let settings = Settings::read(url, &variable).unwrap();
        let found =
            ["user", "password", "dbname", "sslmode"].map(|name| settings.get(name).unwrap());
        assert_eq!(found, ["me@work", "p@ss/", "PGDATABASE", "require"]);
        let hosts = settings.hosts().unwrap();
        let hosts: Vec<_> = hosts
            .iter()
            .map(|host| (host.name.as_str(), host.is_socket))
            .collect();
        assert_eq!(
            hosts,
            [("::1, port 6000", false), ("/run, port 5432", true)]
        );
    }
}
