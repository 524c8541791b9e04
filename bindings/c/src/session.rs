//! Sessions as bytes in and bytes out.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::sync::Mutex;

use otmac::book::Reason;
use otmac::channel;

use crate::book::{Book, opened};
use crate::boundary::{free, guard, keep_notice, lock};
use crate::delivery::Delivery;
use crate::facts::fact;
use crate::failure::{Failure, Outcome};
use crate::options::{Options, chosen};
use crate::pointer::{Loan, bytes, create, given, output};
use crate::process::Unforked;

/// One end of a conversation between a pair of books, as bytes in and bytes out. Feed it what arrives,
/// and after every call send its output. Calls never wait for the peer, but some wait for the disk.
///
/// A failure is for good if OTMAC_SESSION_FAILED says so. After the reasons "no_keys_left" and
/// "missing_batch", a refill lets the same call go on.
pub struct Session(Unforked<Mutex<(channel::Session, Delivery)>>);

impl Session {
    fn new(session: channel::Session) -> Self {
        session.take_notices().into_iter().for_each(keep_notice);
        Self(Unforked::new(Mutex::new((session, Delivery::default()))))
    }
}

/// The lock keeps a key from tagging twice even if threads break the header's rule.
fn with<Out>(
    session: Option<&Session>,
    call: impl FnOnce(&mut channel::Session, &mut Delivery) -> Outcome<Out>,
) -> Outcome<Out> {
    let (session, delivery) = &mut *lock(given(session, "session")?.0.get()?)?;
    let outcome = call(session, delivery);
    session.take_notices().into_iter().for_each(keep_notice);
    outcome
}

/// Begins a session as the initiator. It spends no key until the responder has answered. The handshake
/// takes two round trips, so carry bytes both ways until OTMAC_SESSION_ESTABLISHED is 1.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_connect(
    session: Option<&mut MaybeUninit<*mut Session>>,
    book: Option<&Book>,
    options: Option<&Options>,
) -> c_int {
    guard(|| {
        create(session, "session", || {
            Ok(Session::new(channel::Session::connect(opened(book)?.clone(), &chosen(options)?)?))
        })
    })
}

/// Begins a session as the responder. It spends and writes nothing until a hello verifies.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_accept(
    session: Option<&mut MaybeUninit<*mut Session>>,
    book: Option<&Book>,
    options: Option<&Options>,
) -> c_int {
    guard(|| {
        create(session, "session", || {
            Ok(Session::new(channel::Session::accept(opened(book)?.clone(), &chosen(options)?)?))
        })
    })
}

/// Takes bytes from the front of `input`, and says in `taken` how many, whatever it returns. It returns
/// 0 only with a verified message, which lasts until the next feed or free. Otherwise `message` is null,
/// and the code is a failure, OTMAC_PROVISIONAL, OTMAC_CONFIRM, OTMAC_END or OTMAC_PENDING.
///
/// Call it with the rest until it is OTMAC_PENDING. Keep what it leaves, and offer that again after a
/// refill, and after otmac_session_confirm has returned 0.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_session_feed(
    session: Option<&Session>,
    message: Option<&mut MaybeUninit<*const u8>>,
    message_len: Option<&mut MaybeUninit<usize>>,
    taken: Option<&mut MaybeUninit<usize>>,
    input: *const c_void,
    input_len: usize,
) -> c_int {
    guard(|| {
        let taken = output(taken, "taken", 0);
        let message = Loan::new(message, message_len, ["message", "message_len"])?;
        // SAFETY: the header asks for bytes of the stated length.
        let (taken, mut input) = (taken?, unsafe { bytes(input, input_len, "input") }?);
        with(session, |session, delivery| {
            let arrival = session.feed(&mut input);
            *taken = input_len - input.len();
            delivery.hand_over(arrival, message)
        })
    })
}

/// After OTMAC_PROVISIONAL, gives the part, which lasts until the next feed or free. Its 0 is no verdict:
/// a forger may have written these bytes. Until the round is confirmed or the peer's next message has
/// verified, do nothing with them that cannot be undone, and disclose nothing because of them.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_unverified_bytes(
    session: Option<&Session>,
    unverified: Option<&mut MaybeUninit<*const u8>>,
    unverified_len: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    guard(|| {
        let part = Loan::new(unverified, unverified_len, ["unverified", "unverified_len"])?;
        with(session, |_, delivery| delivery.lend_unverified(part))
    })
}

/// Says that the transport has ended or failed. That is a cut, unless the peer's last record had verified.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_close_input(session: Option<&Session>) -> c_int {
    guard(|| with(session, |session, _| Ok(session.close_input()?)))
}

/// Gives the bytes that wait to be sent. They last until the next call on this session begins, so they
/// cannot be its argument.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_output(
    session: Option<&Session>,
    output: Option<&mut MaybeUninit<*const u8>>,
    output_len: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    guard(|| {
        let output = Loan::new(output, output_len, ["output", "output_len"])?;
        with(session, |session, _| {
            output.lend(session.output());
            Ok(())
        })
    })
}

/// Says that the first `len` bytes of the output have been sent.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_consume_output(session: Option<&Session>, len: usize) -> c_int {
    guard(|| {
        with(session, |session, _| {
            // The library would drop all of it, which the −1 of a failed `send` must not do.
            let waiting = session.output().len();
            if len > waiting {
                let message = format_args!("the output has {waiting} bytes, not {len}");
                return Err(Failure::new(Reason::BadRequest, message, "pass how many were sent"));
            }
            session.consume_output(len);
            Ok(())
        })
    })
}

/// Sends a message, which may be empty, for one key. The handshake must be over.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_session_send(
    session: Option<&Session>,
    message: *const c_void,
    message_len: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the header asks for bytes of the stated length.
        let message = unsafe { bytes(message, message_len, "message") }?;
        with(session, |session, _| Ok(session.send(message)?))
    })
}

/// Sends a part that the peer gets at once, unverified. It shares one key with all that follows, up to
/// the next message, confirmation or end. A round proves what was said, not when, so whatever permits
/// the peer to disclose something must be a message.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_session_send_provisional(
    session: Option<&Session>,
    part: *const c_void,
    part_len: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the header asks for bytes of the stated length.
        let part = unsafe { bytes(part, part_len, "part") }?;
        with(session, |session, _| Ok(session.send_provisional(part)?))
    })
}

/// Only asks to confirm the round, which takes two keys in all, so its 0 is no verdict. Both ends call
/// this, and then otmac_session_confirm.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_begin_confirm(session: Option<&Session>) -> c_int {
    guard(|| with(session, |session, _| Ok(session.begin_confirm()?)))
}

/// Returns 0 once both ends have seen the same parts, in both directions, in the round that
/// otmac_session_begin_confirm closed. While it is OTMAC_PENDING, call it again after each feed; it never
/// begins a round. Each call says that you have dealt with all that you were handed. It can succeed here
/// while it is cut at the peer.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_confirm(session: Option<&Session>) -> c_int {
    guard(|| with(session, |session, _| Ok(session.confirm()?)))
}

/// Says that this end has sent its last message. It can go on receiving.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_end(session: Option<&Session>) -> c_int {
    guard(|| with(session, |session, _| Ok(session.end()?)))
}

/// Ends this direction, and is OTMAC_PENDING until the peer has ended and agreed. Once it has returned 0,
/// and the last of the output is sent, the session has succeeded.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_finish(session: Option<&Session>) -> c_int {
    guard(|| with(session, |session, _| Ok(session.finish()?)))
}

/// Tops the session up with random bytes, which the peer gives to the same call; then wipe yours. While it
/// is OTMAC_PENDING, call it again with the same bytes after each feed. The reason "material_differs" says
/// that the peer's bytes are not these, and the session goes on. It needs OTMAC_OPTION_TOP_UPS.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_session_top_up(
    session: Option<&Session>,
    material: *const c_void,
    material_len: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the header asks for bytes of the stated length.
        let material = unsafe { bytes(material, material_len, "material") }?;
        with(session, |session, _| Ok(session.top_up(material)?))
    })
}

/// Spends keys now, so that later calls need not wait for the disk, until `keys` are in hand if the book
/// has so many. `in_hand` gets how many are. Those that the session does not use are lost.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_reserve(
    session: Option<&Session>,
    in_hand: Option<&mut MaybeUninit<u64>>,
    keys: u64,
) -> c_int {
    guard(|| {
        let in_hand = output(in_hand, "in_hand", 0)?;
        *in_hand = with(session, |session, _| Ok(session.reserve(keys)?))?;
        Ok(())
    })
}

/// Gives the figure that an OTMAC_SESSION_ constant names.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_session_get(
    session: Option<&Session>,
    value: Option<&mut MaybeUninit<u64>>,
    field: c_int,
) -> c_int {
    guard(|| {
        let value = output(value, "value", 0)?;
        *value = with(session, |session, _| fact(session, field))?;
        Ok(())
    })
}

/// Frees the session. It sends nothing, and waits for the disk to wipe the peer's keys that have verified.
#[unsafe(no_mangle)]
pub extern "C" fn otmac_session_free(session: Option<Box<Session>>) -> c_int {
    free(session)
}
