//! A stand-in for two sites' key managers, on one port, with mutual TLS and a choice of faults.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

use base64ct::{Base64, Encoding};
use serde_json::{Value, json};
use tokio_rustls::rustls::client::danger::HandshakeSignatureValid as Valid;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use tokio_rustls::rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use tokio_rustls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_rustls::rustls::{self, DigitallySignedStruct, Error, ServerConfig, ServerConnection};

use super::end::wait_for;
use super::service::noise;

pub const CERTIFICATES: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/tests/command/channel/certificates");

/// The SAE IDs of the connector and the listener, and how they stand in a path.
pub const PEERS: [(&str, &str); 2] = [("east/1", "east%2F1"), ("west", "west")];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quirk {
    ZeroLimits,
    IgnoresSize,
    RefusesSize,
    GivesFewer,
    LongIds,
    AllowsOnly(u64),
    DropsUncollected,
    /// Its pool is empty, and it says so in JSON or in HTML.
    Empty(bool),
    /// It answers this call only when the quirk is lifted.
    Hangs(&'static str),
    /// It closes the connections of the end that asks about this peer.
    Down(usize),
    Megabytes,
    Redirects,
    Differs,
}

#[derive(Default)]
pub struct State {
    pub quirks: Vec<Quirk>,
    /// Setting it back makes the same keys again, under new IDs.
    pub next_seed: u64,
    pub calls: Vec<String>,
    pub bytes_given: usize,
    /// Every key that it has given, as it wrote it.
    pub given: Vec<String>,
    uncollected: HashMap<String, Vec<u8>>,
}

pub struct Manager {
    pub port: u16,
    state: Arc<Mutex<State>>,
}

/// It looks only at which certificate a client shows.
#[derive(Debug)]
struct Known(CertificateDer<'static>);

impl ClientCertVerifier for Known {
    fn root_hint_subjects(&self) -> &[rustls::DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        theirs: &CertificateDer,
        _: &[CertificateDer],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        let stranger = rustls::CertificateError::UnknownIssuer.into();
        (*theirs == self.0).then(ClientCertVerified::assertion).ok_or(stranger)
    }

    fn verify_tls12_signature(
        &self,
        _: &[u8],
        _: &CertificateDer,
        _: &DigitallySignedStruct,
    ) -> Result<Valid, Error> {
        Ok(Valid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        _: &[u8],
        _: &CertificateDer,
        _: &DigitallySignedStruct,
    ) -> Result<Valid, Error> {
        Ok(Valid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<rustls::SignatureScheme> {
        vec![rustls::SignatureScheme::ECDSA_NISTP256_SHA256]
    }
}

impl Manager {
    pub fn start(quirks: &[Quirk]) -> Self {
        Self::showing("manager", "manager", &rustls::version::TLS13, quirks)
    }

    pub fn showing(
        certificate: &str,
        key: &str,
        version: &'static rustls::SupportedProtocolVersion,
        quirks: &[Quirk],
    ) -> Self {
        let load =
            |name| CertificateDer::from_pem_file(format!("{CERTIFICATES}/{name}.crt")).unwrap();
        #[allow(deprecated)]
        let builder =
            ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
        let builder = builder.with_protocol_versions(&[version]).unwrap();
        let key = PrivateKeyDer::from_pem_file(format!("{CERTIFICATES}/{key}.key")).unwrap();
        let key = builder.crypto_provider().key_provider.load_private_key(key).unwrap();
        let own = SingleCertAndKey::from(CertifiedKey::new(vec![load(certificate)], key));
        let builder = builder.with_client_cert_verifier(Arc::new(Known(load("client"))));
        let config = Arc::new(builder.with_cert_resolver(Arc::new(own)));

        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State { quirks: quirks.to_vec(), ..State::default() }));
        let manager = Self { port: listener.local_addr().unwrap().port(), state: state.clone() };
        thread::spawn(move || {
            for socket in listener.incoming() {
                let (state, tls) = (state.clone(), ServerConnection::new(config.clone()).unwrap());
                thread::spawn(move || serve(rustls::StreamOwned::new(tls, socket?), &state));
            }
        });
        manager
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn set(&self, quirks: &[Quirk]) {
        self.state().quirks = quirks.to_vec();
    }

    pub fn count(&self, call: &str) -> usize {
        self.state().calls.iter().filter(|made| *made == call).count()
    }

    /// The options of the listener, and of the connector. The sandbox must have the certificates as `c`.
    pub fn options(&self) -> [String; 2] {
        PEERS.map(|(peer, _)| {
            let files = "--kme-cert c/client.crt --kme-key c/client.key --kme-ca c/ca.crt";
            format!("--kme https://127.0.0.1:{}/site --kme-peer {peer} {files}", self.port)
        })
    }
}

fn serve(
    stream: rustls::StreamOwned<ServerConnection, TcpStream>,
    state: &Mutex<State>,
) -> io::Result<()> {
    stream.sock.set_nodelay(true)?;
    let mut stream = BufReader::new(stream);
    let head = (&mut stream).lines().take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
    let head = head.collect::<Result<Vec<_>, _>>()?;
    let len = head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut body = vec![0; len.unwrap_or(0)];
    stream.read_exact(&mut body)?;
    let path =
        head.first().and_then(|line| line.split(' ').nth(1)?.strip_prefix("/site/api/v1/keys/"));
    let (peer, call) = path.and_then(|path| path.split_once('/')).ok_or(io::ErrorKind::NotFound)?;
    let peer = PEERS.iter().position(|(_, known)| *known == peer);

    let answer = {
        let mut state = state.lock().unwrap();
        if peer.is_some_and(|peer| state.quirks.contains(&Quirk::Down(peer))) {
            return Ok(());
        }
        state.calls.push(call.to_owned());
        peer.map(|_| state.answer(call, &serde_json::from_slice(&body).unwrap_or_default()))
    };
    let hangs = |quirk: &Quirk| matches!(quirk, Quirk::Hangs(which) if *which == call);
    wait_for(|| (!state.lock().unwrap().quirks.iter().any(hangs)).then_some(()));
    let (status, body) = answer.unwrap_or_else(|| refusal("no such SAE\n\u{1b}[31m"));
    let reply = format!(
        "HTTP/1.1 {status} X\r\nlocation: /site/moved\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    );
    stream.get_mut().write_all(reply.as_bytes()).and_then(|()| stream.get_mut().flush())
}

fn refusal(message: &str) -> (u16, String) {
    (400, json!({ "message": message }).to_string())
}

impl State {
    fn answer(&mut self, call: &str, request: &Value) -> (u16, String) {
        use Quirk::*;
        let quirks = self.quirks.clone();
        let has = |quirk| quirks.contains(&quirk);
        let number = request["key_IDs"]
            .as_array()
            .map(|ids| ids.len() as u64)
            .or(request["number"].as_u64());
        let is_too_many = |quirk: &Quirk| matches!(quirk, AllowsOnly(most) if number > Some(*most));
        let mut keys = Vec::new();
        match call {
            _ if has(Megabytes) => return (200, " ".repeat(5 << 20)),
            _ if has(Redirects) => return (307, String::new()),
            "status" => {
                let limit = |value| if has(ZeroLimits) { 0 } else { value };
                let status = json!({ "key_size": limit(256), "max_key_size": limit(1024), "max_key_per_request": limit(128), "stored_key_count": 0 });
                return (200, status.to_string());
            }
            _ if quirks.iter().any(is_too_many) => return refusal("too many"),
            "enc_keys" if has(Empty(true)) => return refusal("the pool is empty"),
            "enc_keys" if has(Empty(false)) => return (404, "<html>SECRET</html>".to_owned()),
            "enc_keys" if has(RefusesSize) && !request["size"].is_null() => {
                return refusal("bad size");
            }
            "enc_keys" => {
                self.uncollected.retain(|_, _| !has(DropsUncollected));
                let len = request["size"].as_u64().filter(|_| !has(IgnoresSize)).unwrap_or(256) / 8;
                for _ in 0..number.unwrap().div_ceil(if has(GivesFewer) { 3 } else { 1 }) {
                    // They are in no order, and have capitals.
                    let id = format!(
                        "{:0width$X}",
                        u128::from_le_bytes(
                            noise(self.given.len() as u64 + keys.len() as u64, 16)
                                .try_into()
                                .unwrap()
                        ),
                        width = if has(LongIds) { 255 } else { 36 }
                    );
                    keys.push((id, noise(!self.next_seed, len as usize)));
                    self.next_seed += 1;
                    self.bytes_given += len as usize;
                }
                self.uncollected.extend(keys.clone());
            }
            _ => {
                for id in request["key_IDs"].as_array().unwrap().iter().rev() {
                    let Some((id, mut key)) =
                        self.uncollected.remove_entry(id["key_ID"].as_str().unwrap())
                    else {
                        return refusal("no such key");
                    };
                    key[20] ^= u8::from(has(Differs));
                    keys.push((id.to_lowercase(), key));
                }
            }
        }
        let keys = keys.iter().map(|(id, key)| {
            self.given.push(Base64::encode(key, &mut [0; 200]).unwrap().to_owned());
            json!({ "key_ID": id, "key": self.given.last() })
        });
        (200, json!({ "keys": Vec::from_iter(keys) }).to_string())
    }
}
