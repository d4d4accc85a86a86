//! TLS, with the meanings that `sslmode` and its kin have for `psql`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use postgres::config::SslMode;
use rustls::client::WebPkiServerVerifier;
use rustls::crypto::{self, CryptoProvider};
use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore, SupportedProtocolVersion, version};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::settings::Settings;
use super::trust::{Authorities, Trust};

/// The ways to connect in the order in which they are tried, and the TLS for them.
pub(super) fn configure(
    settings: &Settings,
) -> Result<(&'static [SslMode], MakeRustlsConnect), String> {
    let mode = mode(settings);
    let attempts: &[SslMode] = match mode {
        "disable" => &[SslMode::Disable],
        "allow" => &[SslMode::Disable, SslMode::Require],
        "prefer" => &[SslMode::Prefer, SslMode::Disable],
        "require" | "verify-ca" | "verify-full" => &[SslMode::Require],
        _ => {
            return Err(
                "sslmode must be disable, allow, prefer, require, verify-ca or verify-full"
                    .to_owned(),
            );
        }
    };

    #[allow(
        deprecated,
        reason = "the provider with post-quantum ciphers needs more tools to build"
    )]
    let provider = Arc::new(crypto::ring::default_provider());
    let trust = Trust {
        authorities: authorities(settings, &provider)?,
        checks_name: mode == "verify-full",
        algorithms: provider.signature_verification_algorithms,
    };
    let failed = |error: rustls::Error| format!("cannot set up TLS: {error}");
    let builder = ClientConfig::builder_with_provider(provider)
        .with_protocol_versions(&versions(settings)?)
        .map_err(failed)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(trust));
    let certificate = match settings.get("sslcertmode") {
        None | Some("allow") => file(settings, "sslcert", "postgresql.crt"),
        Some("disable") => None,
        Some(_) => return Err("eitherway supports only sslcertmode=allow and disable".to_owned()),
    };
    let mut config = match certificate {
        Some(certificate) => {
            let path = file(settings, "sslkey", "postgresql.key").ok_or("sslcert needs sslkey")?;
            let key = PrivateKeyDer::from_pem_file(&path).map_err(|_| {
                format!("cannot read an unencrypted PEM key from {}", path.display())
            })?;
            builder
                .with_client_auth_cert(read(&certificate, "certificate")?, key)
                .map_err(failed)?
        }
        None => builder.with_no_client_auth(),
    };
    config.enable_sni = settings.get("sslsni") != Some("0");
    Ok((attempts, MakeRustlsConnect::new(config)))
}

fn mode(settings: &Settings) -> &str {
    settings.get("sslmode").unwrap_or_else(|| {
        match (settings.get("sslrootcert"), settings.get("requiressl")) {
            (Some("system"), _) => "verify-full",
            (_, Some(flag)) if flag.starts_with('1') => "require",
            _ => "prefer",
        }
    })
}

/// The file that a setting names, or else the one in `~/.postgresql`. Without TLS none is read.
fn file(settings: &Settings, setting: &str, default: &str) -> Option<PathBuf> {
    let file = settings.file(setting, &format!(".postgresql/{default}"));
    file.filter(|_| mode(settings) != "disable")
}

/// Whom to trust, if anyone was named.
fn authorities(
    settings: &Settings,
    provider: &Arc<CryptoProvider>,
) -> Result<Option<Authorities>, String> {
    let (mode, system) = (
        mode(settings),
        settings.get("sslrootcert") == Some("system"),
    );
    let roots = match file(settings, "sslrootcert", "root.crt") {
        // Anyone can get a certificate from a public authority, so only its name tells anything.
        _ if system && mode != "verify-full" => {
            return Err("sslrootcert=system needs sslmode=verify-full".to_owned());
        }
        _ if system => rustls_native_certs::load_native_certs().certs,
        Some(path) => read(&path, "certificate")?,
        None if mode.starts_with("verify") || mode != "disable" && settings.has("sslcrl") => {
            return Err(format!(
                "with sslmode={mode}, checking the server needs the certificate of an authority\n  \
                 add sslrootcert=FILE or sslrootcert=system, or put it in ~/.postgresql/root.crt"
            ));
        }
        None => return Ok(None),
    };
    let list = file(settings, "sslcrl", "root.crl");
    let revoked = list.as_ref().map(|path| read(path, "revocation list"));
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(roots.iter().cloned());
    let chains = WebPkiServerVerifier::builder_with_provider(Arc::new(store), provider.clone())
        .with_crls(revoked.transpose()?.unwrap_or_default())
        .enforce_revocation_expiration()
        .build();
    let chains = chains.map_err(|error| match &list {
        Some(path) => format!(
            "cannot check certificates against {}: {error}\n  \
             a revocation list must be of version 2, with a CRL number",
            path.display()
        ),
        None => format!("cannot use the certificates of sslrootcert: {error}"),
    })?;
    let pinned = if list.is_some() { Vec::new() } else { roots };
    Ok(Some(Authorities { chains, pinned }))
}

/// The versions of TLS between the least and the greatest that are allowed.
fn versions(settings: &Settings) -> Result<Vec<&'static SupportedProtocolVersion>, String> {
    const NAMES: [&str; 4] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];
    let minor = |setting: &str, default: usize| {
        let Some(value) = settings.get(setting) else {
            return Ok(default);
        };
        let known = NAMES.iter().position(|n| n.eq_ignore_ascii_case(value));
        known.ok_or_else(|| format!("{setting} must be one of {}", NAMES.join(", ")))
    };
    let allowed = minor("ssl_min_protocol_version", 2)?..=minor("ssl_max_protocol_version", 3)?;
    let all = [(3, &version::TLS13), (2, &version::TLS12)].into_iter();
    let versions: Vec<_> = all.filter(|(minor, _)| allowed.contains(minor)).collect();
    if versions.is_empty() {
        return Err("eitherway speaks TLS 1.2 and 1.3, and the settings allow neither".to_owned());
    }
    Ok(versions.into_iter().map(|(_, version)| version).collect())
}

fn read<T: PemObject>(path: &Path, what: &str) -> Result<Vec<T>, String> {
    match T::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(all) if all.is_empty() => Err(format!("{} holds no PEM {what}", path.display())),
        all => all.map_err(|error| format!("cannot read {}: {error}", path.display())),
    }
}
