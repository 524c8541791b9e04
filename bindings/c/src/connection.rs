//! Sessions over a socket.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::sync::Mutex;

use otmac::book::Error;
use otmac::channel::{self, ReadHalf, WriteHalf};

use crate::book::{Book, opened};
use crate::boundary::{free, guard, keep_notice, lock};
use crate::delivery::Delivery;
use crate::facts::fact;
use crate::failure::Outcome;
use crate::options::{Options, chosen};
use crate::pointer::{Loan, bytes, create, given, output};
use crate::process::Unforked;
use crate::socket::Socket;

/// A session over a connected stream socket that blocks. Its calls are those of a session, but wait for
/// the peer. The socket stays yours: keep it open until the connection is freed, and then close it.
///
/// Any error of the socket ends the session. So SO_RCVTIMEO and SO_SNDTIMEO bound each silence, though
/// not a call that the peer keeps going byte by byte, and shutdown() from another thread stops any wait
/// for the peer. No call raises SIGPIPE. A write waits while the peer does not read, so receive in a
/// second thread if both ends send much at once.
pub struct Connection(Unforked<Halves>);

/// A call that needs both locks the reader first, so that sending goes on while it waits for that.
struct Halves {
    reader: Mutex<(ReadHalf<Socket>, Delivery)>,
    writer: Mutex<WriteHalf<Socket>>,
}

enum Role {
    Initiator,
    Responder,
}

fn shake_hands(
    role: Role,
    book: Option<&Book>,
    options: Option<&Options>,
    socket: c_int,
) -> Outcome<Connection> {
    let (book, options, socket) = (opened(book)?, chosen(options)?, Socket::new(socket)?);
    socket.send_at_once();
    let session = match role {
        Role::Initiator => channel::Session::connect(book.clone(), &options)?,
        Role::Responder => channel::Session::accept(book.clone(), &options)?,
    };
    let mut connection = channel::Connection::new(session, socket);
    let shaken = match role {
        Role::Initiator => connection.handshake(),
        Role::Responder => socket.impatiently(|| connection.handshake()),
    };
    connection.session().take_notices().into_iter().for_each(keep_notice);
    shaken?;
    let (reader, writer) = connection.split(socket)?;
    let reader = Mutex::new((reader, Delivery::default()));
    Ok(Connection(Unforked::new(Halves { reader, writer: Mutex::new(writer) })))
}

fn halves(connection: Option<&Connection>) -> Outcome<&Halves> {
    given(connection, "connection")?.0.get()
}

fn write<Out>(
    connection: Option<&Connection>,
    call: impl FnOnce(&mut WriteHalf<Socket>) -> Result<Out, Error>,
) -> Outcome<Out> {
    let mut writer = lock(&halves(connection)?.writer)?;
    let outcome = call(&mut writer);
    writer.session().take_notices().into_iter().for_each(keep_notice);
    Ok(outcome?)
}

fn agree(
    connection: Option<&Connection>,
    call: impl FnOnce(&mut WriteHalf<Socket>, &mut ReadHalf<Socket>) -> Result<(), Error>,
) -> Outcome {
    let (reader, _) = &mut *lock(&halves(connection)?.reader)?;
    write(connection, |writer| call(writer, reader))
}

/// Shakes hands as the initiator, as `otmac connect` does. A socket that will not do costs no key.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_connect(
    connection: Option<&mut MaybeUninit<*mut Connection>>,
    book: Option<&Book>,
    options: Option<&Options>,
    socket: c_int,
) -> c_int {
    let shake = || shake_hands(Role::Initiator, book, options, socket);
    guard(|| create(connection, "connection", shake))
}

/// Shakes hands as the responder, as `otmac listen` does, on a socket from accept(). Unless the socket
/// has SO_RCVTIMEO, a caller that is silent for 10 seconds of the handshake is cut.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_accept(
    connection: Option<&mut MaybeUninit<*mut Connection>>,
    book: Option<&Book>,
    options: Option<&Options>,
    socket: c_int,
) -> c_int {
    let shake = || shake_hands(Role::Responder, book, options, socket);
    guard(|| create(connection, "connection", shake))
}

/// Waits for what the peer sends next. It returns 0 only with a verified message, which lasts until the
/// next receive or free. Otherwise `message` is null, and the code is a failure, OTMAC_PROVISIONAL,
/// OTMAC_CONFIRM or OTMAC_END.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_receive(
    connection: Option<&Connection>,
    message: Option<&mut MaybeUninit<*const u8>>,
    message_len: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    guard(|| {
        let message = Loan::new(message, message_len, ["message", "message_len"])?;
        let halves = halves(connection)?;
        let (reader, delivery) = &mut *lock(&halves.reader)?;
        let arrival = reader.receive();
        // Only the writer gives notices. If a sender has it, that one takes them.
        if let Ok(writer) = halves.writer.try_lock() {
            writer.session().take_notices().into_iter().for_each(keep_notice);
        }
        delivery.hand_over(arrival.map(Some), message)
    })
}

/// As otmac_session_unverified_bytes, so its 0 is no verdict. They last until the next receive or free.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_unverified_bytes(
    connection: Option<&Connection>,
    unverified: Option<&mut MaybeUninit<*const u8>>,
    unverified_len: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    guard(|| {
        let part = Loan::new(unverified, unverified_len, ["unverified", "unverified_len"])?;
        lock(&halves(connection)?.reader)?.1.lend_unverified(part)
    })
}

/// Sends a message, which may be empty, for one key.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_connection_send(
    connection: Option<&Connection>,
    message: *const c_void,
    message_len: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the header asks for bytes of the stated length.
        let message = unsafe { bytes(message, message_len, "message") }?;
        write(connection, |writer| writer.send(message))
    })
}

/// Sends a part that the peer gets unverified. Read otmac_session_send_provisional first.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_connection_send_provisional(
    connection: Option<&Connection>,
    part: *const c_void,
    part_len: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the header asks for bytes of the stated length.
        let part = unsafe { bytes(part, part_len, "part") }?;
        write(connection, |writer| writer.send_provisional(part))
    })
}

/// Only asks to confirm the round, so its 0 is no verdict. A sending thread calls this while the other
/// still receives; once that has got OTMAC_CONFIRM, call otmac_connection_confirm.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_begin_confirm(connection: Option<&Connection>) -> c_int {
    guard(|| write(connection, WriteHalf::begin_confirm))
}

/// Returns 0 once both ends have seen the same parts, in both directions, since the last round. It both
/// sends and receives. After the reason "unread", receive what the peer has sent, and call it again.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_confirm(connection: Option<&Connection>) -> c_int {
    guard(|| agree(connection, WriteHalf::confirm))
}

/// Says that this end has sent its last message. It can go on receiving.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_end(connection: Option<&Connection>) -> c_int {
    guard(|| write(connection, WriteHalf::end))
}

/// Ends the session, as otmac_connection_confirm ends a round. Only 0 means that it has succeeded.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_finish(connection: Option<&Connection>) -> c_int {
    guard(|| agree(connection, WriteHalf::finish))
}

/// As otmac_session_top_up, but it waits for the peer's call, and so both sends and receives. After the
/// reason "unread", receive what the peer has sent, and call it again with the same bytes.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_connection_top_up(
    connection: Option<&Connection>,
    material: *const c_void,
    material_len: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the header asks for bytes of the stated length.
        let material = unsafe { bytes(material, material_len, "material") }?;
        agree(connection, |writer, reader| writer.top_up(material, reader))
    })
}

/// Spends keys now, as otmac_session_reserve does.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_reserve(
    connection: Option<&Connection>,
    in_hand: Option<&mut MaybeUninit<u64>>,
    keys: u64,
) -> c_int {
    guard(|| {
        let in_hand = output(in_hand, "in_hand", 0)?;
        *in_hand = write(connection, |writer| writer.reserve(keys))?;
        Ok(())
    })
}

/// Gives the figure that an OTMAC_SESSION_ constant names. It waits for any call that is sending.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_connection_get(
    connection: Option<&Connection>,
    value: Option<&mut MaybeUninit<u64>>,
    field: c_int,
) -> c_int {
    guard(|| {
        let value = output(value, "value", 0)?;
        *value = fact(lock(&halves(connection)?.writer)?.session(), field)?;
        Ok(())
    })
}

/// Frees the connection, as otmac_session_free does. It leaves the socket open.
#[unsafe(no_mangle)]
pub extern "C" fn otmac_connection_free(connection: Option<Box<Connection>>) -> c_int {
    free(connection)
}
