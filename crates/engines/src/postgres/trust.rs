//! Whether a server's certificate is good.
//!
//! `rustls` takes only certificates of X.509 version 3, and only their alternative names. `psql`
//! also takes version 1 and a Common Name, which is what the older recipes for a server make.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, SignatureScheme};
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::{Certificate, TbsCertificate, Version};

const VERSION_1: &str = "the server's certificate is of X.509 version 1, whose issuer eitherway \
    cannot verify\n  issue it again with a subjectAltName, or make it the sslrootcert itself";

/// What is required of a server's certificate.
#[derive(Debug)]
pub(super) struct Trust {
    /// `None` accepts any certificate: the connection is encrypted, but with whom is not known.
    pub authorities: Option<Authorities>,
    pub checks_name: bool,
    pub algorithms: WebPkiSupportedAlgorithms,
}

#[derive(Debug)]
pub(super) struct Authorities {
    /// Checks a chain against the roots, and against the lists of what is revoked.
    pub chains: Arc<WebPkiServerVerifier>,
    /// The certificates that are good as they are. There are none beside such a list.
    pub pinned: Vec<CertificateDer<'static>>,
}

fn parse(certificate: &CertificateDer<'_>) -> Result<TbsCertificate, Error> {
    let parsed = Certificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding)?;
    Ok(parsed.tbs_certificate)
}

fn check_dates(certificate: &TbsCertificate, now: UnixTime) -> Result<(), Error> {
    let [first, last] = [
        certificate.validity.not_before,
        certificate.validity.not_after,
    ]
    .map(|time| time.to_unix_duration().as_secs());
    match now.as_secs() {
        now if now < first => Err(CertificateError::NotValidYet.into()),
        now if now > last => Err(CertificateError::Expired.into()),
        _ => Ok(()),
    }
}

/// The Common Name counts only if no alternative name is of the host's kind.
fn has_common_name(certificate: &TbsCertificate, host: &ServerName<'_>) -> bool {
    let is_name = matches!(host, ServerName::DnsName(_));
    let rivals = |name: &GeneralName| match name {
        GeneralName::DnsName(_) => is_name,
        GeneralName::IpAddress(_) => !is_name,
        _ => false,
    };
    match certificate.get::<SubjectAltName>() {
        Ok(Some((_, names))) if names.0.iter().any(rivals) => return false,
        Ok(_) => {}
        Err(_) => return false,
    }
    let mut attributes = certificate.subject.0.iter().flat_map(|part| part.0.iter());
    let Some(common) = attributes.find(|attribute| attribute.oid == COMMON_NAME) else {
        return false;
    };
    let (pattern, host) = (common.value.value(), host.to_str());
    match (pattern.strip_prefix(b"*."), host.split_once('.')) {
        (Some(domain), Some((_, own))) if is_name => domain.eq_ignore_ascii_case(own.as_bytes()),
        _ => pattern.eq_ignore_ascii_case(host.as_bytes()),
    }
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::{NotValidForName, NotValidForNameContext};
        let Some(Authorities { chains, pinned }) = &self.authorities else {
            return Ok(ServerCertVerified::assertion());
        };
        let parsed = parse(certificate)?;
        // The usual self-signed certificate calls itself an authority, which no chain may end in.
        if pinned.iter().any(|root| root == certificate) {
            check_dates(&parsed, now)?;
        } else if parsed.version != Version::V3 {
            return Err(Error::General(VERSION_1.to_owned()));
        } else {
            match chains.verify_server_cert(certificate, intermediates, host, ocsp, now) {
                // The name is checked last, so the chain is good.
                Err(Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. })) => {
                }
                other => return other,
            }
        }
        if self.checks_name && !has_common_name(&parsed, host) {
            let modern = ParsedCertificate::try_from(certificate).map_err(|_| NotValidForName)?;
            verify_server_name(&modern, host)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = parse(certificate)?.subject_public_key_info;
        let kind = key.algorithm.to_der().unwrap_or_default();
        let key = key.subject_public_key.raw_bytes();
        // In TLS 1.2 a scheme does not fix the curve, so the key picks among its algorithms.
        let schemes = self.algorithms.mapping.iter();
        let own = schemes.filter(|(scheme, _)| *scheme == signature.scheme);
        own.flat_map(|(_, algorithms)| *algorithms)
            .find(|algorithm| kind.ends_with(&algorithm.public_key_alg_id()))
            .and_then(|found| {
                found
                    .verify_signature(key, message, signature.signature())
                    .ok()
            })
            .map(|()| HandshakeSignatureValid::assertion())
            .ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = parse(certificate)?.subject_public_key_info.to_der();
        let key = key.map_err(|_| CertificateError::BadEncoding)?.into();
        verify_tls13_signature_with_raw_key(message, &key, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
