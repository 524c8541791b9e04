"""What one end of a session sends, as docs/formats.md gives it."""

from dataclasses import dataclass, field

import reference
from formats import SIDES, Book, u64

HELLO, REPLY, READY, MESSAGE, PROVISIONAL, SEAL, CONFIRM, END, AGREED, OFFER, ANSWER = range(1, 12)
TOP_UPS = 2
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
    # The number, hash key and key of each top-up key that is left, and of the open record's.
    stock: list[tuple[int, bytes, bytes]] = field(default_factory=list)
    current: tuple[int, bytes, bytes] = (0, b"", b"")

    def take_key(self) -> tuple[int, bytes, bytes]:
        if self.stock:
            return self.stock.pop(0)
        hash_key, keys = self.book.keys(self.book.side)
        self.key += 1
        return self.key - 1, hash_key, keys[self.key - 1]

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
            self.current = self.take_key()
            wire += u64(self.current[0])
        self.parts += part(kind, data)
        wire += part(kind, data)
        if kind != PROVISIONAL:
            number, hash_key, key = self.current
            frame = self.book.frame(number, self.name, self.content(), FRAME_KIND)
            wire += self.book.tag_under(hash_key, key, frame)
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
    reply = responder.send(REPLY, responder.terms(flags & TOP_UPS, nonce))
    ready = initiator.send(READY)
    return [initiator.preamble(), responder.preamble() + challenge, hello, reply, ready]


def exchange(kind: int, first: Sender, second: Sender) -> tuple[bytes, bytes, bytes]:
    """A confirm or end; the peer's own, with its agreed; and the first end's agreed."""
    asked = first.send(kind)
    answered = second.send(kind)
    first_place, second_place = first.place - 1, second.place - 1
    answered += second.send(AGREED, u64(first_place))
    return asked, answered, first.send(AGREED, u64(second_place))


def top_up(initiator: Sender, responder: Sender, material: bytes) -> tuple[bytes, bytes]:
    """The offer and the answer of a session's first top-up, in equal shares."""
    hash_len, size = initiator.book.options.key_lens()
    starts = range(64 + 2 * hash_len, len(material) - size + 1, size)
    keys, share = [material[at : at + size] for at in starts], len(starts) // 2
    rest = share.to_bytes(4, "little")
    checked = initiator.id + u64(len(rest)) + rest + material[:16] + material[64:]
    check = reference.tag("poly189", material[16:64], checked)
    wires = initiator.send(OFFER, check + rest), responder.send(ANSWER, b"\0")
    for end, at, own in (initiator, 64, keys[:share]), (responder, 64 + hash_len, keys[share:]):
        end.stock = [(2**63 + n, material[at : at + hash_len], key) for n, key in enumerate(own)]
    return wires
