//! Mutual TLS with a manager, which is always verified.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use otmac::format::Escaped;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, ring, verify_tls13_signature_with_raw_key};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{
    CertificateDer, PrivateKeyDer, ServerName, SubjectPublicKeyInfoDer, UnixTime,
};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio_rustls::rustls;

use crate::ui::Failure;

/// What the manager's certificate is checked against.
pub enum Trust {
    /// It must be for the URL's host, and lead to one of these.
    Authorities(PathBuf),
    /// It must be this one.
    Pin(PathBuf),
}

pub struct Credentials {
    pub certificate: PathBuf,
    pub key: PathBuf,
    pub trust: Trust,
}

fn unusable(what: &str, path: &Path, why: impl Display) -> Failure {
    let cause = format!("cannot use {} as {what}: {why}", Escaped::path(path));
    Failure::new(cause, "give a PEM file, in UTF-8, that has no password")
}

/// Windows editors may begin a file with a byte-order mark.
fn pem(what: &str, path: &Path) -> Result<String, Failure> {
    let text = std::fs::read_to_string(path).map_err(|e| unusable(what, path, e))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Failure> {
    let all = Result::<Vec<_>, _>::from_iter(CertificateDer::pem_slice_iter(
        pem("a certificate", path)?.as_bytes(),
    ));
    let all = all.map_err(|e| unusable("a certificate", path, e))?;
    if all.is_empty() { Err(unusable("a certificate", path, "it holds none")) } else { Ok(all) }
}

fn anchors(path: &Path, all: &[CertificateDer<'static>]) -> Result<RootCertStore, Failure> {
    let mut store = RootCertStore::empty();
    let added = all.iter().try_for_each(|certificate| store.add(certificate.clone()));
    added.map(|()| store).map_err(|e| unusable("a certificate", path, e))
}

impl Credentials {
    pub(super) fn config(&self) -> Result<ClientConfig, Failure> {
        // It has no post-quantum key exchange. That guards old traffic, and a spent key is worth nothing.
        #[allow(deprecated)]
        let provider = Arc::new(ring::default_provider());
        let bad_key = |why: &dyn Display| unusable("a private key", &self.key, why);
        // The parser's own messages may quote the file.
        let key = PrivateKeyDer::from_pem_slice(pem("a private key", &self.key)?.as_bytes());
        let key = key.map_err(|_| bad_key(&"it holds none"))?;
        let key = provider.key_provider.load_private_key(key).map_err(|e| bad_key(&e))?;
        // This takes the certificates of X.509 version 1 that some managers issue.
        let own = SingleCertAndKey::from(CertifiedKey::new(certificates(&self.certificate)?, key));
        let algorithms = provider.signature_verification_algorithms;
        let builder =
            ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let builder = builder.map_err(|e| bad_key(&e))?;
        let builder = match &self.trust {
            Trust::Authorities(path) => {
                builder.with_root_certificates(anchors(path, &certificates(path)?)?)
            }
            Trust::Pin(path) => {
                let certificate = certificates(path)?.swap_remove(0);
                let anchor =
                    anchors(path, std::slice::from_ref(&certificate))?.roots.swap_remove(0);
                let key = sequence(&anchor.subject_public_key_info).into();
                builder.dangerous().with_custom_certificate_verifier(Arc::new(Pin {
                    certificate,
                    key,
                    algorithms,
                }))
            }
        };
        Ok(builder.with_client_cert_resolver(Arc::new(own)))
    }
}

/// The DER sequence with this content, which is how an anchor keeps its public key.
fn sequence(content: &[u8]) -> Vec<u8> {
    let head: &[u8] = match (content.len() as u16).to_be_bytes() {
        [0, low @ ..0x80] => &[0x30, low],
        [0, low] => &[0x30, 0x81, low],
        [high, low] => &[0x30, 0x82, high, low],
    };
    [head, content].concat()
}

/// Takes one certificate, of any version and name, from a server that proves that it has the key.
#[derive(Debug)]
struct Pin {
    certificate: CertificateDer<'static>,
    key: SubjectPublicKeyInfoDer<'static>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Pin {
    fn verify_server_cert(
        &self,
        theirs: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let other = || Error::General("its certificate is not the pinned one".to_owned());
        (*theirs == self.certificate).then(ServerCertVerified::assertion).ok_or_else(other)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        theirs: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.verify_tls13_signature(message, theirs, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        _: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature_with_raw_key(message, &self.key, signature, &self.algorithms)
    }

    /// Only those of TLS 1.3 verify. They come first, and a server of TLS 1.2 can use them too.
    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
