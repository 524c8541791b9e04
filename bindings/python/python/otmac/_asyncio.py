"""A session over the streams of `asyncio`.

Every call on the session runs on one worker thread, in order, since it may wait for the disk. What
a call brings is kept there and then, so cancelling the task that awaits it loses nothing.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar

from ._errors import Error, NotAuthentic, Pending
from ._native import Book, Session
from ._results import Counts, Signal, Unverified

if TYPE_CHECKING:
    from typing_extensions import Buffer

_Out = TypeVar("_Out")
_PIECE = 256 << 10
# How long a caller may be silent in a handshake, as for the command.
_HANDSHAKE_SECONDS = 10


class AsyncConnection:
    """As `Connection`, over a reader and a writer of `asyncio`, which it never closes.

    One task may send while another receives. A `send` that is cancelled may still go out, whole.
    Any other call that is cancelled goes on where it was, when it is made again.
    """

    __module__ = "otmac"

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Use `connect` or `accept`."""
        self._reader, self._writer, self._loop = reader, writer, asyncio.get_running_loop()
        self._worker = ThreadPoolExecutor(1, "otmac")
        self._reading = asyncio.Lock()
        self._session: Session
        # What has arrived and is not handed over yet. An end or a request to confirm stays here.
        self._held: bytes | Unverified | Signal | None = None
        self._needs_input = self._has_ended = False
        # Whether a round is begun, and whether it has succeeded, until the caller has been told.
        self._is_confirming = self._is_confirmed = False
        self._cut: Error | None = None

    @classmethod
    async def connect(
        cls, book: Book, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, **options: Any
    ) -> Self:
        """Shakes hands as the initiator. The options are those of `Session.connect`."""
        return await cls(reader, writer)._begin(partial(Session.connect, book, **options), None)

    @classmethod
    async def accept(
        cls, book: Book, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, **options: Any
    ) -> Self:
        """Shakes hands as the responder, and cuts a caller that is silent for 10 seconds."""
        begin = partial(Session.accept, book, **options)
        return await cls(reader, writer)._begin(begin, _HANDSHAKE_SECONDS)

    async def _begin(self, begin: Callable[[], Session], patience: float | None) -> Self:
        self._session = await asyncio.wrap_future(self._worker.submit(begin))
        while not await self._call(lambda: self._session.established):
            await self._advance(patience)
        return self

    async def _call(self, work: Callable[[], _Out]) -> _Out:
        def run() -> _Out:
            try:
                return work()
            finally:
                if output := self._session.take_output():
                    self._loop.call_soon_threadsafe(self._writer.write, output)

        if self._cut:
            raise self._cut
        return await asyncio.wrap_future(self._worker.submit(run))

    def _fail(self, cause: OSError) -> NoReturn:
        self._cut = NotAuthentic(f"the session was cut: {cause or 'timed out'}", "cut")
        raise self._cut from cause

    async def _drain(self) -> None:
        try:
            await self._writer.drain()
        except OSError as error:
            self._fail(error)

    async def _send(self, work: Callable[[], None]) -> None:
        # Calls that were cancelled must not pile their records up.
        await self._drain()
        await self._call(work)
        self._move_on()
        await self._drain()

    def _move_on(self) -> None:
        if self._is_confirmed:
            self._is_confirming = self._is_confirmed = False

    def _release(self) -> None:
        self._held = Signal.END if self._has_ended else None

    def _take(self, data: bytes | None = None) -> None:
        if data:
            self._session.feed(data)
            self._needs_input = False
        elif data is not None:
            self._session.close_input()
        else:
            received = self._session.receive()
            self._needs_input = received is None
            self._has_ended |= received is Signal.END
            self._held = self._held if received is None else received

    async def _advance(self, patience: float | None = None) -> None:
        """Takes one step with the peer's bytes. The worker must have finished the last."""
        if not self._needs_input:
            return await self._call(self._take)
        try:
            async with asyncio.timeout(patience):
                data = await self._reader.read(_PIECE)
        except OSError as error:
            self._fail(error)
        # These bytes have left the reader, so they must reach the session in any case.
        await asyncio.shield(asyncio.wrap_future(self._worker.submit(self._take, data)))

    async def _agree(self, attempt: Callable[[], None], *awaited: Signal) -> None:
        async with self._reading:
            while True:
                if await self._call(lambda: self._held not in (None, *awaited)):
                    hint = "receive it, and call again"
                    raise Error(f"the peer has sent more; {hint}", "unread", hint)
                try:
                    return await self._call(attempt)
                except Pending:
                    await self._advance()

    async def send(self, message: "Buffer") -> None:
        """Sends a message, for one key."""
        await self._send(partial(self._session.send, message))

    async def send_provisional(self, part: "Buffer") -> None:
        """Sends a part that the peer gets unverified. Only a message may permit a disclosure."""
        await self._send(partial(self._session.send_provisional, part))

    async def receive(self) -> bytes | Unverified | Signal:
        """Waits for what the peer sends next. Only what has verified comes as `bytes`."""
        async with self._reading:
            while (held := await self._call(lambda: self._held)) is None:
                await self._advance()
            if held not in (Signal.END, Signal.CONFIRM):
                self._release()
            self._move_on()
            return held

    async def confirm(self) -> None:
        """Waits until both ends have seen the same parts, both ways, since the last round."""

        def begin() -> None:
            if not self._is_confirming:
                self._session.begin_confirm()
                self._is_confirming = True

        def attempt() -> None:
            self._session.confirm()
            self._held, self._needs_input, self._is_confirmed = None, False, True

        await self._call(begin)
        await self._agree(attempt, Signal.CONFIRM)
        self._move_on()

    async def top_up(self, material: "Buffer") -> None:
        """Tops the session up with random bytes, which the peer gives to the same call."""

        def attempt() -> None:
            self._release()
            self._session.top_up(material)

        await self._agree(attempt, Signal.TOP_UP, Signal.END)

    async def end(self) -> None:
        """Says that this end has sent its last message. It can go on receiving."""
        await self._call(self._session.end)

    async def finish(self) -> None:
        """Ends this direction, and waits for the peer to agree. Only its return means success."""
        await self.end()
        await self._agree(self._session.finish, Signal.END)
        await self._drain()

    async def counts(self) -> Counts:
        """What it has cost so far."""
        return await self._call(lambda: self._session.counts)
