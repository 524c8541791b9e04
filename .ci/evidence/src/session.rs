//! Sessions in memory, through each way that they take, use and drop a key.

use std::sync::Arc;

use otmac::book::{Book, Error, Reason};
use otmac::channel::{Options, Session, TopUp, TopUps};

use crate::{Outcome, publish};

fn take_output(session: &mut Session) -> Outcome<Vec<u8>> {
    let wire = session.output().to_vec();
    session.consume_output(wire.len());
    publish(&wire)?;
    Ok(wire)
}

/// Passes on what each end has to send, and counts what is handed over.
fn carry(ends: &mut [Session; 2]) -> Outcome<usize> {
    let mut received = 0;
    for from in [0, 1, 0] {
        let wire = take_output(&mut ends[from])?;
        let mut input = &wire[..];
        while ends[1 - from].feed(&mut input)?.is_some() {
            received += 1;
        }
    }
    Ok(received)
}

fn establish(initiator: &Arc<Book>, responder: &Arc<Book>) -> Outcome<[Session; 2]> {
    let mut options = Options::default();
    options.provisional = true;
    options.top_ups = TopUps::First;
    let mut ends = [
        Session::connect(initiator.clone(), &options)?,
        Session::accept(responder.clone(), &options)?,
    ];
    while !ends[1].is_established() {
        carry(&mut ends)?;
    }
    Ok(ends)
}

fn agree(ends: &mut [Session; 2], call: fn(&mut Session) -> Result<(), Error>) -> Outcome {
    for pending in [Some(Reason::Pending), Some(Reason::Pending), None] {
        for end in ends.iter_mut() {
            assert_eq!(call(end).err().map(|error| error.reason()), pending);
        }
        carry(ends)?;
    }
    Ok(())
}

/// Tops both ends up with bytes that are secret but for their `id`, and says whether that was taken.
fn top_up(ends: &mut [Session; 2], id: u8, secrets: [&[u8]; 2]) -> Outcome<bool> {
    // They are never freed, since it is the library's copies that must be wiped.
    let id = [&[id][..], b"\x9c\x02is public\xf1\x80\xd3\xee"].concat();
    let [ours, theirs] = secrets.map(|secret| [&id, secret].concat().leak());
    assert_eq!(ends[0].top_up(ours).err().map(|error| error.reason()), Some(Reason::Pending));
    carry(ends)?;
    let is_taken = ends[1].top_up(theirs).is_ok();
    carry(ends)?;
    assert_eq!(ends[0].top_up(ours).is_ok(), is_taken);
    Ok(is_taken)
}

/// Holds one session that succeeds, and one that fails with records open and keys in hand.
pub fn converse(a: Book, b: Book, message: &[u8], secret: &[u8]) -> Outcome {
    let (a, b) = (Arc::new(a), Arc::new(b));
    let mut ends = establish(&a, &b)?;
    for end in &mut ends {
        end.send(message)?;
        // This moves the keys that are in hand to a larger lease.
        end.reserve(9)?;
        end.send_provisional(&message[..17])?;
        end.send(b"")?;
    }
    assert_eq!(carry(&mut ends)?, 6);
    let secret = &secret[..TopUp::len_for(&a, 4) as usize];
    assert!(!top_up(&mut ends, 1, [secret, &secret[1..]])? && top_up(&mut ends, 2, [secret; 2])?);
    for end in &mut ends {
        end.send_provisional(message)?;
        end.send_provisional(message)?;
    }
    assert_eq!(carry(&mut ends)?, 4);
    agree(&mut ends, |end| end.begin_confirm().and_then(|()| end.confirm()))?;
    agree(&mut ends, Session::finish)?;

    let mut ends = establish(&b, &a)?;
    assert!(top_up(&mut ends, 3, [secret; 2])?);
    ends[1].send_provisional(message)?;
    assert_eq!(carry(&mut ends)?, 1);
    ends[0].send(message)?;
    let mut forged = take_output(&mut ends[0])?;
    forged[100] ^= 1;
    assert!(ends[1].feed(&mut &forged[..]).is_err());
    Ok(())
}
