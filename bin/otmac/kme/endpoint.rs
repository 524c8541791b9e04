//! One HTTP call to a manager. Each has a connection of its own, so that none is ever sent twice.
//! It takes no proxy and follows no redirect.

use std::error::Error;
use std::fmt::Display;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Limited};
use hyper::body::Bytes;
use hyper::header::{ACCEPT, CONTENT_TYPE, HOST};
use hyper::{Request, StatusCode, Uri};
use hyper_util::rt::TokioIo;
use otmac::format::Escaped;
use serde_json::Value;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

use super::tls::Credentials;
use super::wiping;
use crate::ui::Failure;

const MAX_REPLY: usize = 4 << 20;

type AnyError = Box<dyn Error + Send + Sync>;

/// How far a call that failed had got.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Unsent,
    /// The manager may have removed the keys.
    Unknown,
    /// It said no, as it does to too many keys.
    Refused,
}

fn host(url: &Uri) -> &str {
    url.host().unwrap_or_default().trim_matches(['[', ']'])
}

pub fn parse_url(text: &str) -> Result<Uri, &'static str> {
    let form = "expected what comes before /api/v1/keys/, such as https://kme.example:8443";
    let url: Uri = text.parse().map_err(|_| form)?;
    let is_loopback = host(&url).parse().is_ok_and(|address: IpAddr| address.is_loopback());
    match url.scheme_str() {
        _ if text.contains(['@', '?', '#']) || text.contains("/api/v1/keys") => Err(form),
        Some("https") => Ok(url),
        Some("http") if is_loopback => Ok(url),
        Some("http") => {
            Err("http:// is only for a loopback address, such as 127.0.0.1; use https://")
        }
        _ => Err(form),
    }
}

#[derive(Clone)]
pub struct Endpoint {
    pub(super) url: Uri,
    tls: Option<TlsConnector>,
    patience: Duration,
}

impl Endpoint {
    pub fn new(
        url: Uri,
        credentials: Option<Credentials>,
        patience: Duration,
    ) -> Result<Self, Failure> {
        wiping::begin();
        let tls = match (url.scheme_str(), credentials) {
            (Some("http"), None) => None,
            (Some("https"), Some(credentials)) => Some(Arc::new(credentials.config()?).into()),
            _ => {
                let hint = "give https:// with --kme-cert, --kme-key, and --kme-ca or --kme-pin; or http:// with none";
                return Err(Failure::new(
                    "the key manager's URL does not suit its certificates",
                    hint,
                ));
            }
        };
        Ok(Self { url, tls, patience })
    }

    /// `call` is the last part of its path.
    pub(super) fn failure(&self, call: &str, cause: impl Display, hint: &str) -> Failure {
        Failure::new(format_args!("the key manager {} failed `{call}`: {cause}", self.url), hint)
    }

    /// Makes `call` about `peer`: a POST of `request` if there is one, and otherwise a GET.
    pub(super) async fn call(
        &self,
        peer: &str,
        call: &str,
        request: Option<Value>,
    ) -> Result<Bytes, (Fate, Failure)> {
        let peer = percent_encoding::utf8_percent_encode(peer, RESERVED);
        let path = format!("{}/api/v1/keys/{peer}/{call}", self.url.path().trim_end_matches('/'));
        let mut fate = Fate::Unsent;
        let reply = timeout(self.patience, self.exchange(path, request, &mut fate)).await;
        let reply =
            reply.unwrap_or_else(|_| Err(format!("no answer in {:?}", self.patience).into()));
        let (status, body) = reply.map_err(|error| {
            let causes =
                std::iter::successors(Some(&*error as &dyn Error), |&error| error.source());
            let cause = causes.last().map(ToString::to_string).unwrap_or_default();
            let hint = "check its address, --kme-cert and --kme-key, and --kme-ca or --kme-pin";
            (fate, self.failure(call, Escaped::new(cause.as_bytes()), hint))
        })?;
        let (fate, hint) = match status.as_u16() {
            200 => return Ok(body),
            300..400 => (Fate::Unknown, "no redirect is followed; give --kme the final address"),
            401 | 403 => {
                (Fate::Unknown, "check --kme-cert, and that its SAE may share keys with --kme-peer")
            }
            400..500 | 503 => (Fate::Refused, "check --kme-peer, and that the manager has keys"),
            _ => (Fate::Unknown, "its own log may say why"),
        };
        // Nothing else of a reply is shown, since it may hold keys.
        let reply = serde_json::from_slice::<Value>(&body).unwrap_or_default();
        let message =
            String::from_iter(reply["message"].as_str().unwrap_or_default().chars().take(200));
        let said = Some(&message).filter(|text| !text.is_empty());
        let said =
            said.map_or(String::new(), |text| format!(", {}", Escaped::quoted(text.as_bytes())));
        Err((fate, self.failure(call, format_args!("status {status}{said}"), hint)))
    }

    async fn exchange(
        &self,
        path: String,
        body: Option<Value>,
        fate: &mut Fate,
    ) -> Result<(StatusCode, Bytes), AnyError> {
        let request = match &body {
            Some(_) => Request::post(path).header(CONTENT_TYPE, "application/json"),
            None => Request::get(path),
        };
        let request = request.header(HOST, self.url.authority().map_or("", |it| it.as_str()));
        let body = body.as_ref().map(Value::to_string).unwrap_or_default();
        let request = request.header(ACCEPT, "application/json").body(body)?;
        let port = self.url.port_u16().unwrap_or(if self.tls.is_some() { 443 } else { 80 });
        let socket = TcpStream::connect((host(&self.url), port)).await?;
        socket.set_nodelay(true)?;
        match &self.tls {
            Some(tls) => {
                send(
                    tls.connect(host(&self.url).to_owned().try_into()?, socket).await?,
                    request,
                    fate,
                )
                .await
            }
            None => send(socket, request, fate).await,
        }
    }
}

/// All but what a path's segment may hold as it is.
const RESERVED: &percent_encoding::AsciiSet =
    &percent_encoding::NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

async fn send(
    transport: impl AsyncRead + AsyncWrite + Unpin,
    request: Request<String>,
    fate: &mut Fate,
) -> Result<(StatusCode, Bytes), AnyError> {
    *fate = Fate::Unknown;
    let (mut sender, connection) =
        hyper::client::conn::http1::handshake(TokioIo::new(transport)).await?;
    let reply = async move {
        let reply = sender.send_request(request).await?;
        let status = reply.status();
        let body = Limited::new(reply.into_body(), MAX_REPLY).collect().await;
        let body = body.map_err(|e| format!("its reply is cut short or over 4 MiB: {e}"))?;
        Ok((status, body.to_bytes()))
    };
    let mut reply = std::pin::pin!(reply);
    tokio::select! {
        reply = &mut reply => reply,
        // If it has failed, so does the reply.
        _ = connection => reply.await,
    }
}
