//! TLS, with the meanings that `sslmode` has for `psql`.

use std::path::Path;
use std::sync::Arc;

use postgres::config::SslMode;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::settings::Settings;

/// What is required of a server's certificate.
#[derive(Debug)]
struct Trust {
    /// `None` accepts any certificate: the connection is encrypted, but with whom is not known.
    roots: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

/// The ways to connect in the order in which they are tried, and the TLS for them.
pub(super) fn configure(
    settings: &Settings,
) -> Result<(&'static [SslMode], MakeRustlsConnect), String> {
    let system = settings.get("sslrootcert") == Some("system");
    let mode = settings
        .get("sslmode")
        .unwrap_or(if system { "verify-full" } else { "prefer" });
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
    let file = |setting, in_home| {
        settings
            .file(setting, in_home)
            .filter(|_| mode != "disable")
    };
    let roots = match file("sslrootcert", ".postgresql/root.crt") {
        // Anyone can get a certificate from a public authority, so only its name tells anything.
        _ if system && mode != "verify-full" => {
            return Err("sslrootcert=system needs sslmode=verify-full".to_owned());
        }
        _ if system => Some(rustls_native_certs::load_native_certs().certs),
        Some(path) => Some(certificates(&path)?),
        None if mode.starts_with("verify") => {
            return Err(format!(
                "sslmode={mode} needs the certificate of an authority to trust\n  \
                 add sslrootcert=FILE or sslrootcert=system, or put it in ~/.postgresql/root.crt"
            ));
        }
        None => None,
    };

    #[allow(
        deprecated,
        reason = "the provider with post-quantum ciphers needs more tools to build"
    )]
    let provider = Arc::new(crypto::ring::default_provider());
    let trust = Trust {
        roots,
        checks_name: mode == "verify-full",
        algorithms: provider.signature_verification_algorithms,
    };
    let failed = |error: rustls::Error| format!("cannot set up TLS: {error}");
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let builder = builder
        .map_err(failed)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(trust));
    let config = match file("sslcert", ".postgresql/postgresql.crt") {
        Some(certificate) => {
            let path =
                file("sslkey", ".postgresql/postgresql.key").ok_or("sslcert needs sslkey")?;
            let key = PrivateKeyDer::from_pem_file(&path).map_err(|_| {
                format!("cannot read an unencrypted PEM key from {}", path.display())
            })?;
            builder
                .with_client_auth_cert(certificates(&certificate)?, key)
                .map_err(failed)?
        }
        None => builder.with_no_client_auth(),
    };
    Ok((attempts, MakeRustlsConnect::new(config)))
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let all = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    match all {
        Ok(all) if all.is_empty() => Err(format!("{} holds no PEM certificate", path.display())),
        all => all.map_err(|error| format!("cannot read {}: {error}", path.display())),
    }
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(roots) = &self.roots else {
            return Ok(ServerCertVerified::assertion());
        };
        let (parsed, mut store) = (
            ParsedCertificate::try_from(certificate)?,
            RootCertStore::empty(),
        );
        store.add_parsable_certificates(roots.iter().cloned());
        let all = self.algorithms.all;
        match verify_server_cert_signed_by_trust_anchor(&parsed, &store, intermediates, now, all) {
            // The usual self-signed certificate calls itself an authority, which a chain must not
            // end in. It is good if it is the very one that is trusted; its dates are checked first.
            Err(rustls::Error::InvalidCertificate(CertificateError::Other(_)))
                if roots.iter().any(|root| root == certificate) => {}
            other => other?,
        }
        if self.checks_name {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
