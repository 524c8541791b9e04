"""What one end of a session sends, as docs/formats.md gives it."""

from dataclasses import dataclass

from formats import SIDES, Book, u64

HELLO, REPLY, READY, MESSAGE, PROVISIONAL, SEAL, CONFIRM, END, AGREED = range(1, 10)
VERSION = b"\x02"
FRAME_KIND = 4
NO_REPLY = 2**64 - 1


def part(kind: int, data: bytes = b"") -> bytes:
    return bytes([kind]) + len(data).to_bytes(4, "little") + data


def session_id(initiator: str, hello_key: int, reply_key: int) -> bytes:
    return bytes([SIDES[initiator]]) + u64(hello_key, reply_key)


@dataclass
class Sender:
    """One direction. Its records take consecutive keys, though any that rise would do."""

    book: Book
    name: bytes
    key: int
    watermark: int
    id: bytes = b""
    place: int = 0
    parts: bytes = b""

    def content(self) -> bytes:
        return self.id + u64(self.place) + self.parts

    def fits(self, more: bytes) -> bool:
        options = self.book.options
        named = len(self.name) if options.scheme == "pairwise127" else 0
        return options.max_size is None or named + len(self.content() + more) <= options.max_size

    def send(self, kind: int, data: bytes = b"") -> bytes:
        """The bytes that one more part puts on the wire."""
        # A provisional part must leave room for a seal, or its record could not be closed.
        needed = part(kind, data) + (part(SEAL) if kind == PROVISIONAL else b"")
        wire = self.send(SEAL) if self.parts and not self.fits(needed) else b""
        assert self.fits(needed)
        if not self.parts:
            wire += u64(self.key)
        self.parts += part(kind, data)
        wire += part(kind, data)
        if kind != PROVISIONAL:
            frame = self.book.frame(self.key, self.name, self.content(), FRAME_KIND)
            wire += self.book.tag(self.key, frame)
            self.key += 1
            self.place += 1
            self.parts = b""
        return wire

    def preamble(self) -> bytes:
        return b"otmac-session" + VERSION + self.book.id + bytes([SIDES[self.book.side]])

    def terms(self, flags: int, nonce: bytes) -> bytes:
        """The book has one batch, whose id is the book's."""
        return bytes([flags]) + u64(1) + self.book.id + nonce


def handshake(
    initiator: Sender, responder: Sender, random: bytes, nonce: bytes, flags: int
) -> list[bytes]:
    """The five flights: a preamble, a preamble and a challenge, hello, reply and ready."""
    whole_id = session_id(initiator.book.side, initiator.key, responder.key)
    initiator.id = session_id(initiator.book.side, initiator.key, NO_REPLY)
    challenge = random + u64(responder.watermark)
    said = challenge + u64(initiator.watermark) + initiator.terms(flags, nonce) + initiator.name
    hello = initiator.send(HELLO, said)
    initiator.id = responder.id = whole_id
    reply, ready = responder.send(REPLY, responder.terms(0, nonce)), initiator.send(READY)
    return [initiator.preamble(), responder.preamble() + challenge, hello, reply, ready]


def exchange(kind: int, first: Sender, second: Sender) -> tuple[bytes, bytes, bytes]:
    """A confirm or end; the peer's own, with its agreed; and the first end's agreed."""
    asked = first.send(kind)
    answered = second.send(kind)
    first_place, second_place = first.place - 1, second.place - 1
    answered += second.send(AGREED, u64(first_place))
    return asked, answered, first.send(AGREED, u64(second_place))
