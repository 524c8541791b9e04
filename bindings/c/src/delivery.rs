//! Handing over what the peer sent. Only a verified message gives 0, or fills a message's outputs.

use otmac::book::{Error, Reason};
use otmac::channel::Received;

use crate::code::{OTMAC_CONFIRM, OTMAC_END, OTMAC_PENDING, OTMAC_PROVISIONAL, OTMAC_TOP_UP};
use crate::failure::{Failure, Outcome};
use crate::pointer::Loan;

fn pending() -> Failure {
    Failure::fixed(
        OTMAC_PENDING,
        c"pending",
        c"the session needs more of the peer's bytes",
        c"send its output, and feed it what arrives",
    )
}

/// The last thing that arrived, which owns the bytes that the caller was lent.
#[derive(Default)]
pub struct Delivery(Option<Received>);

impl Delivery {
    pub fn hand_over(
        &mut self,
        arrival: Result<Option<Received>, Error>,
        message: Loan<'_>,
    ) -> Outcome {
        self.0 = None;
        self.0 = arrival?;
        Err(match &self.0 {
            Some(Received::Message(bytes)) => {
                message.lend(bytes);
                return Ok(());
            }
            None => pending(),
            Some(Received::Provisional(_)) => Failure::fixed(
                OTMAC_PROVISIONAL,
                c"provisional",
                c"the peer's part has not verified yet",
                c"read its unverified bytes, and trust them only after the round is confirmed",
            ),
            Some(Received::Confirm) => Failure::fixed(
                OTMAC_CONFIRM,
                c"confirm",
                c"the peer asks to confirm the round",
                c"confirm it",
            ),
            Some(Received::End) => Failure::fixed(
                OTMAC_END,
                c"end",
                c"the peer has sent its last message",
                c"finish the session",
            ),
            Some(Received::Offer(_) | Received::Answer) => Failure::fixed(
                OTMAC_TOP_UP,
                c"top_up",
                c"the peer has offered or answered a top-up",
                c"give this end's bytes to the top-up",
            ),
            Some(_) => {
                unreachable!("the library is built with this binding, and has no other kind")
            }
        })
    }

    pub fn lend_unverified(&self, part: Loan<'_>) -> Outcome {
        let Some(Received::Provisional(unverified)) = &self.0 else {
            let message = "what arrived last is not a provisional part";
            return Err(Failure::new(Reason::BadRequest, message, "ask after OTMAC_PROVISIONAL"));
        };
        part.lend(unverified.unverified_bytes());
        Ok(())
    }
}
