//! Getting the keys that one link shares from its manager, whose stated limits are only hints.

use std::cell::Cell;
use std::time::Duration;

use otmac::channel::Fetched;
use serde_json::{Value, json};
use tokio::sync::Mutex;
use tokio::time::sleep;

use super::endpoint::{Endpoint, Fate};
use crate::ui::{Failure, Outcome};

/// The most keys that one call asks for, and the most bytes in each. Long keys need fewer IDs.
const MOST: u64 = 1024;

/// What to ask for in one call.
#[derive(Clone, Copy)]
struct Ask {
    number: u64,
    /// In bytes, or `None` for the manager's own size.
    size: Option<u64>,
    /// How many bytes a key is then likely to have.
    len: u64,
}

/// How much an initiator wants for one top-up, in bytes.
#[derive(Clone, Copy)]
pub struct Order {
    pub wanted: u64,
    /// It makes no further call once it has this much.
    pub enough: u64,
    /// If the manager then fails, this much will do.
    pub least: u64,
    pub most_ids: u64,
}

/// The keys for the next top-up. It outlasts failures, so that a pool which fills slowly still makes one.
#[derive(Default)]
pub struct Gathering {
    pub keys: Fetched,
    pub len: u64,
    pub calls: u32,
}

pub struct Manager {
    endpoint: Endpoint,
    /// The SAE ID of the link's other end.
    peer: String,
    /// Some managers hang if they have two calls at once.
    turn: Mutex<()>,
    /// What its status allows, and what it last granted.
    stated: Cell<Ask>,
    granted: Cell<Ask>,
}

impl Manager {
    pub fn new(endpoint: Endpoint, peer: String) -> Self {
        let usual = Ask { number: 128, size: None, len: 32 };
        Self { endpoint, peer, turn: Mutex::new(()), stated: usual.into(), granted: usual.into() }
    }

    async fn call(
        &self,
        call: &str,
        request: Option<Value>,
    ) -> Result<impl AsRef<[u8]>, (Fate, Failure)> {
        let _alone = self.turn.lock().await;
        self.endpoint.call(&self.peer, call, request).await
    }

    fn bad_reply(&self, call: &str, cause: impl std::fmt::Display) -> Failure {
        self.endpoint.failure(
            call,
            cause,
            "check that it is a manager of ETSI GS QKD 014, and has keys",
        )
    }

    /// Says where the keys came from that have led to `failure`.
    pub fn blame(&self, failure: Failure) -> Failure {
        let blame = |cause| format!("{cause} (keys from the key manager {})", self.endpoint.url);
        Failure { cause: failure.cause.map(blame), ..failure }
    }

    /// Reads its status, and returns how many bytes a key is likely to have.
    pub async fn greet(&self) -> Result<u64, Failure> {
        let reply = self.call("status", None).await.map_err(|(_, failure)| failure)?;
        let status = serde_json::from_slice(reply.as_ref()).ok().filter(Value::is_object);
        let status =
            status.ok_or_else(|| self.bad_reply("status", "its reply is no JSON object"))?;
        let hint =
            |name, unit| status[name].as_u64().map(|value| value / unit).filter(|&it| it > 0);
        let usual = hint("key_size", 8).unwrap_or(32);
        let size = hint("max_key_size", 8).map(|most| most.min(MOST)).filter(|&size| size > usual);
        let number = hint("max_key_per_request", 1).unwrap_or(128).min(MOST);
        let stated = Ask { number, size, len: size.unwrap_or(usual) };
        self.stated.set(stated);
        self.granted.set(stated);
        Ok(stated.len)
    }

    /// What it granted last, and more, since it may have refused only for want of keys.
    fn first_ask(&self) -> Ask {
        let (stated, granted) = (self.stated.get(), self.granted.get());
        let number = stated.number.min(2 * granted.number);
        if granted.number < number && number == stated.number {
            stated
        } else {
            Ask { number, ..granted }
        }
    }

    /// For the initiator, adds new keys to `gathering`.
    pub async fn fetch(&self, gathering: &mut Gathering, order: Order) -> Outcome {
        let mut ask = self.first_ask();
        loop {
            let before = gathering.keys.key_ids().len() as u64;
            if gathering.len >= order.enough || before >= order.most_ids {
                return Ok(());
            }
            let number = (order.wanted - gathering.len).div_ceil(ask.len);
            let number = number.min(ask.number).min(order.most_ids - before);
            let mut request = json!({ "number": number });
            ask.size.inspect(|size| request["size"] = (8 * size).into());
            match self.call("enc_keys", Some(request)).await {
                Ok(reply) => {
                    let len = gathering
                        .keys
                        .add(reply.as_ref())
                        .map_err(|e| self.bad_reply("enc_keys", e))?;
                    let each =
                        (len as u64).checked_div(gathering.keys.key_ids().len() as u64 - before);
                    ask.len = each
                        .filter(|&len| len > 0)
                        .ok_or_else(|| self.bad_reply("enc_keys", "it gave no key"))?;
                    (gathering.len, gathering.calls) =
                        (gathering.len + len as u64, gathering.calls + 1);
                    self.granted.set(ask);
                }
                Err((Fate::Refused, _)) if number > 1 => ask.number = number / 2,
                Err((Fate::Refused, _)) if ask.size.is_some() => {
                    ask = Ask { size: None, len: 32, ..self.first_ask() };
                }
                Err(_) if gathering.len >= order.least => return Ok(()),
                Err((_, failure)) => return Err(failure),
            }
        }
    }

    /// For the responder, gets the keys that have these IDs. Declining costs a key, so it does not
    /// return while the manager is down; `report` hears why.
    pub async fn collect(
        &self,
        key_ids: &[String],
        report: impl Fn(&Failure),
    ) -> Result<Fetched, Failure> {
        let (mut keys, mut ask) = (Fetched::default(), self.first_ask());
        loop {
            let had =
                std::collections::HashSet::<_>::from_iter(keys.key_ids().map(str::to_lowercase));
            let lacking = key_ids.iter().filter(|id| !had.contains(&id.to_lowercase()));
            let asked =
                Vec::from_iter(lacking.take(ask.number as usize).map(|id| json!({ "key_ID": id })));
            let number = asked.len() as u64;
            if number == 0 {
                return keys
                    .arrange(key_ids)
                    .map(|()| keys)
                    .map_err(|e| self.bad_reply("dec_keys", e));
            }
            match self.call("dec_keys", Some(json!({ "key_IDs": asked }))).await {
                Ok(reply) => {
                    let len =
                        keys.add(reply.as_ref()).map_err(|e| self.bad_reply("dec_keys", e))?;
                    if len == 0 || keys.key_ids().len() > key_ids.len() {
                        return Err(self.bad_reply(
                            "dec_keys",
                            "it did not give the keys that were asked for",
                        ));
                    }
                    self.granted.set(ask);
                }
                Err((Fate::Refused, _)) if number > 1 => ask.number = number / 2,
                Err((fate, failure)) => {
                    let mut latest = Some(failure.clone());
                    while let Some(trouble) = latest {
                        report(&trouble);
                        sleep(Duration::from_secs(1)).await;
                        latest = self.call("status", None).await.err().map(|(_, failure)| failure);
                    }
                    if fate != Fate::Unsent {
                        return Err(failure);
                    }
                }
            }
        }
    }
}
