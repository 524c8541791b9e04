//! A session as bytes in and bytes out.

use std::collections::VecDeque;
use std::sync::Arc;

use otmac::book::Error;
use otmac::channel::{self, Batches, Options};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arguments::{Text, session_options};
use crate::book::Book;
use crate::buffer::Buffer;
use crate::errors::{failure, log, no_room, refusal, uncopyable};
use crate::exclusive::Exclusive;
use crate::results::{self, Object};

pub type Begin = fn(Arc<otmac::book::Book>, &Options) -> Result<channel::Session, Error>;

pub fn begin(
    py: Python<'_>,
    how: Begin,
    book: &Book,
    options: Options,
) -> PyResult<channel::Session> {
    let book = book.when_free(py)?;
    py.detach(|| how(book, &options)).map_err(|error| failure(py, error))
}

pub fn count_and_last(batches: Option<Batches>) -> Option<(u64, String)> {
    batches.map(|batches| (batches.count, batches.last.to_string()))
}

struct State {
    session: channel::Session,
    /// What the library has not taken yet.
    unread: VecDeque<u8>,
    /// Whether `receive` may find more in that.
    has_more: bool,
}

/// One end of a session, with no sockets. It never waits for the peer.
///
/// `feed` it what arrives, `receive` until that gives `None`, and after every call send what
/// `take_output` gives.
#[pyclass(frozen, module = "otmac")]
pub struct Session(Exclusive<State>);

impl Session {
    fn of(session: channel::Session) -> Self {
        Self(Exclusive::new(State { session, unread: VecDeque::new(), has_more: false }))
    }

    fn call<Out: Send>(
        &self,
        py: Python<'_>,
        work: impl Fn(&mut State) -> Result<Out, Error> + Sync,
    ) -> PyResult<Out> {
        let (outcome, notices) =
            self.0.detached(py, |state| (work(state), state.session.take_notices()))?;
        log(py, notices)?;
        outcome.map_err(|error| failure(py, error))
    }
}

#[pymethods]
impl Session {
    /// Begins as the initiator, which spends nothing until the responder has answered.
    #[staticmethod]
    #[pyo3(signature = (book, *, name = None, provisional = false, top_ups = false, keep = 0, max_message = None))]
    fn connect(
        py: Python<'_>,
        book: &Book,
        name: Option<Text>,
        provisional: bool,
        top_ups: bool,
        keep: u64,
        max_message: Option<u32>,
    ) -> PyResult<Self> {
        let options =
            session_options(name.unwrap_or_default(), provisional, top_ups, keep, max_message);
        begin(py, channel::Session::connect, book, options).map(Self::of)
    }

    /// Begins as the responder, which spends nothing until a hello verifies.
    #[staticmethod]
    #[pyo3(signature = (book, *, name = None, provisional = false, top_ups = false, keep = 0, max_message = None))]
    fn accept(
        py: Python<'_>,
        book: &Book,
        name: Option<Text>,
        provisional: bool,
        top_ups: bool,
        keep: u64,
        max_message: Option<u32>,
    ) -> PyResult<Self> {
        let options =
            session_options(name.unwrap_or_default(), provisional, top_ups, keep, max_message);
        begin(py, channel::Session::accept, book, options).map(Self::of)
    }

    /// Keeps bytes that have arrived, for `receive`.
    fn feed(&self, py: Python<'_>, data: Buffer) -> PyResult<()> {
        let bytes = data.whole(py)?;
        self.0.with(py, |state| {
            state.unread.try_reserve(bytes.len()).map_err(no_room)?;
            data.work_on(py, || state.unread.extend(&*bytes));
            state.has_more |= !bytes.is_empty();
            Ok(())
        })?
    }

    /// Takes the handshake on, and gives what the peer sent next, or `None` if there is no more yet.
    ///
    /// Nothing of the next round comes before `confirm` has returned.
    fn receive<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let received = self.call(py, |State { session, unread, has_more }| {
            let mut input = &*unread.make_contiguous();
            let received = session.feed(&mut input);
            let left = input.len();
            unread.drain(..unread.len() - left);
            *has_more = left > 0 && !matches!(received, Ok(None));
            received
        })?;
        received.map(|received| results::received(py, received)).transpose()
    }

    /// The bytes to send to the peer. Each is given once.
    fn take_output<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.with(py, |State { session, .. }| {
            let output = PyBytes::new(py, session.output());
            session.consume_output(session.output().len());
            output.into_any()
        })
    }

    /// Says that the transport has ended, and raises `NotAuthentic` if that cuts the session.
    ///
    /// Until all that was fed has been received it fails with `unread`, and changes nothing.
    fn close_input(&self, py: Python<'_>) -> PyResult<()> {
        if self.0.with(py, |state| state.has_more && !state.session.has_failed())? {
            let cause = "bytes were fed that this end has not received";
            return Err(refusal(py, "unread", cause, "receive until None, and call again"));
        }
        self.call(py, |state| state.session.close_input())
    }

    /// Sends a message, for one key.
    fn send(&self, py: Python<'_>, message: Buffer) -> PyResult<()> {
        let message = message.whole(py)?;
        self.call(py, |state| state.session.send(&message))
    }

    /// Sends a part that the peer gets unverified. What permits a disclosure must be a message.
    fn send_provisional(&self, py: Python<'_>, part: Buffer) -> PyResult<()> {
        let part = part.whole(py)?;
        self.call(py, |state| state.session.send_provisional(&part))
    }

    /// Asks to confirm the round. Both ends call this, and then `confirm`.
    fn begin_confirm(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, |state| state.session.begin_confirm())
    }

    /// Returns if both ends saw the same parts in the round that `begin_confirm` closed. Until then it
    /// raises `Pending`: call it again after receiving. It never begins a round.
    fn confirm(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, |state| state.session.confirm())
    }

    /// Says that this end has sent its last message. It can go on receiving.
    fn end(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, |state| state.session.end())
    }

    /// Ends the session. It raises `Pending` until the peer has agreed, and the session has
    /// succeeded once it returns and the output is sent.
    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, |state| state.session.finish())
    }

    /// Tops the session up with random bytes, which the peer gives to the same call. It raises `Pending`
    /// until then: call it again with the same bytes after receiving.
    fn top_up(&self, py: Python<'_>, material: Buffer) -> PyResult<()> {
        let material = material.to_secret()?;
        self.call(py, |state| state.session.top_up(&material))
    }

    /// Spends keys now, so that `keys` are in hand if the book has so many, and returns how many are.
    /// Those that the session does not use are lost.
    fn reserve(&self, py: Python<'_>, keys: u64) -> PyResult<u64> {
        self.call(py, |state| state.session.reserve(keys))
    }

    /// What it has cost so far.
    #[getter]
    fn counts<'py>(&self, py: Python<'py>) -> Object<'py> {
        results::counts(py, self.0.with(py, |state| state.session.counts())?)
    }

    /// Whether the handshake is over, so that this end can send.
    #[getter]
    fn established(&self, py: Python<'_>) -> PyResult<bool> {
        self.0.with(py, |state| state.session.is_established())
    }

    /// The longest message that it can send.
    #[getter]
    fn max_message(&self, py: Python<'_>) -> PyResult<usize> {
        self.0.with(py, |state| state.session.max_message())
    }

    /// How many batches the peer's book has, and the last one's id, once that is known.
    #[getter]
    fn peer_batches(&self, py: Python<'_>) -> PyResult<Option<(u64, String)>> {
        self.0.with(py, |state| count_and_last(state.session.peer_batches()))
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(uncopyable("a session", "begin it where it is used"))
    }
}
