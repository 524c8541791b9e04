//! A session over a socket.

use otmac::book::Error;
use otmac::channel::{self, Options, ReadHalf, WriteHalf};
use pyo3::prelude::*;

use crate::arguments::{Text, session_options};
use crate::book::Book;
use crate::buffer::Buffer;
use crate::errors::{log, uncopyable};
use crate::exclusive::Exclusive;
use crate::results::{self, Object};
use crate::session::{Begin, begin, count_and_last};
use crate::socket::{Socket, impatiently};

type Reader = ReadHalf<Socket>;
type Writer = WriteHalf<Socket>;

/// One end of a session, over a connected socket that blocks. It never closes the socket.
///
/// One thread may send while another receives. A time-out or Ctrl-C on the socket ends the session.
#[pyclass(frozen, module = "otmac")]
pub struct Connection {
    socket: Socket,
    reader: Exclusive<Reader>,
    writer: Exclusive<Writer>,
    /// The longest message that it can send.
    #[pyo3(get)]
    max_message: usize,
    /// How many batches the peer's book has, and the last one's id.
    #[pyo3(get)]
    peer_batches: Option<(u64, String)>,
}

impl Connection {
    fn shake_hands(
        how: Begin,
        book: &Book,
        socket: Bound<'_, PyAny>,
        options: Options,
    ) -> PyResult<Self> {
        let py = socket.py();
        let socket = Socket::new(socket)?;
        let whole = channel::Connection::new(begin(py, how, book, options)?, socket.clone());
        let halves = py.detach(|| whole.split(socket.clone()));
        let (reader, writer) = halves.map_err(|error| socket.explain(py, error))?;
        log(py, writer.session().take_notices())?;
        Ok(Self {
            socket,
            max_message: writer.session().max_message(),
            peer_batches: count_and_last(writer.session().peer_batches()),
            reader: Exclusive::new(reader),
            writer: Exclusive::new(writer),
        })
    }

    fn report<Out>(&self, py: Python<'_>, outcome: Result<Out, Error>) -> PyResult<Out> {
        let outcome = outcome.map_err(|error| self.socket.explain(py, error));
        // A thread that is sending will find the notices itself.
        log(
            py,
            self.writer.try_with(py, |writer| writer.session().take_notices())?.unwrap_or_default(),
        )?;
        outcome
    }

    fn write<Out: Send>(
        &self,
        py: Python<'_>,
        work: impl FnMut(&mut Writer) -> Result<Out, Error> + Send,
    ) -> PyResult<Out> {
        self.report(py, self.writer.detached(py, work)?)
    }

    /// This end must have said its part already: a thread that is receiving may be waiting for the
    /// answer, with the reader in hand.
    fn agree(
        &self,
        py: Python<'_>,
        work: fn(&mut Writer, &mut Reader) -> Result<(), Error>,
    ) -> PyResult<()> {
        self.reader.with(py, |reader| self.write(py, |writer| work(writer, reader)))?
    }
}

#[pymethods]
impl Connection {
    /// Shakes hands as the initiator.
    #[staticmethod]
    #[pyo3(signature = (
        book, socket, *, name = None, provisional = false, top_ups = false, keep = 0, max_message = None
    ))]
    fn connect(
        book: &Book,
        socket: Bound<'_, PyAny>,
        name: Option<Text>,
        provisional: bool,
        top_ups: bool,
        keep: u64,
        max_message: Option<u32>,
    ) -> PyResult<Self> {
        let options =
            session_options(name.unwrap_or_default(), provisional, top_ups, keep, max_message);
        Self::shake_hands(channel::Session::connect, book, socket, options)
    }

    /// Shakes hands as the responder, which spends nothing until a hello verifies.
    ///
    /// Unless the socket has a time-out, a caller that is silent for 10 seconds of that is cut.
    #[staticmethod]
    #[pyo3(signature = (
        book, socket, *, name = None, provisional = false, top_ups = false, keep = 0, max_message = None
    ))]
    fn accept(
        book: &Book,
        socket: Bound<'_, PyAny>,
        name: Option<Text>,
        provisional: bool,
        top_ups: bool,
        keep: u64,
        max_message: Option<u32>,
    ) -> PyResult<Self> {
        let options =
            session_options(name.unwrap_or_default(), provisional, top_ups, keep, max_message);
        impatiently(&socket, || {
            Self::shake_hands(channel::Session::accept, book, socket.clone(), options)
        })
    }

    /// Sends a message, for one key.
    fn send(&self, py: Python<'_>, message: Buffer) -> PyResult<()> {
        let message = message.whole(py)?;
        self.write(py, |writer| writer.send(&message))
    }

    /// Sends a part that the peer gets unverified. What permits a disclosure must be a message.
    fn send_provisional(&self, py: Python<'_>, part: Buffer) -> PyResult<()> {
        let part = part.whole(py)?;
        self.write(py, |writer| writer.send_provisional(&part))
    }

    /// Waits for what the peer sends next. Only what has verified comes as `bytes`.
    fn receive<'py>(&self, py: Python<'py>) -> Object<'py> {
        results::received(py, self.report(py, self.reader.detached(py, Reader::receive)?)?)
    }

    /// Asks to confirm the round, and does not wait. If another thread is receiving, call this,
    /// and `confirm` once that thread has had `Signal.CONFIRM`.
    fn begin_confirm(&self, py: Python<'_>) -> PyResult<()> {
        self.write(py, Writer::begin_confirm)
    }

    /// Waits until both ends have seen the same parts, in both directions, since the last round.
    fn confirm(&self, py: Python<'_>) -> PyResult<()> {
        self.begin_confirm(py)?;
        self.agree(py, Writer::confirm)
    }

    /// Says that this end has sent its last message. It can go on receiving.
    fn end(&self, py: Python<'_>) -> PyResult<()> {
        self.write(py, Writer::end)
    }

    /// Ends this direction, and waits for the peer to agree. Only its return means success.
    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        self.end(py)?;
        self.agree(py, Writer::finish)
    }

    /// Tops the session up with random bytes, and waits until the peer has given its own to the same
    /// call. If they differ it fails with `material_differs`, and the session goes on.
    fn top_up(&self, py: Python<'_>, material: Buffer) -> PyResult<()> {
        let material = material.to_secret()?;
        self.reader.with(py, |reader| self.write(py, |writer| writer.top_up(&material, reader)))?
    }

    /// Spends keys now, so that `keys` are in hand if the book has so many, and returns how many are.
    /// Those that the session does not use are lost.
    fn reserve(&self, py: Python<'_>, keys: u64) -> PyResult<u64> {
        self.write(py, |writer| writer.reserve(keys))
    }

    /// What it has cost so far. It waits for any call that is sending.
    #[getter]
    fn counts<'py>(&self, py: Python<'py>) -> Object<'py> {
        results::counts(py, self.writer.with(py, |writer| writer.session().counts())?)
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(uncopyable("a session", "begin it where it is used"))
    }
}
