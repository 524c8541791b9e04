"""Writes schemes.json, books.json and sessions.json, or checks that they are up to date."""

import argparse
import hashlib
import itertools
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import reference
import sessions
from formats import Book, Options

Case = dict[str, object]

SCHEMES = ["poly189", "pairwise127", "poly1305", *(f"short{n}" for n in range(8, 129, 8))]
CHUNK_EDGES = [0, 1, 14, 15, 16, 17, 29, 30, 31, 32, 33, 63, 64, 65]
BLOCK_EDGES = [255, 256, 257, 1023, 1024, 1025, 8191, 8192, 8193, 65536, 2**20 + 8191]
NAMES = [
    b"report.pdf",
    b"",
    b'say "hi"',
    b"back\\slash\\x41",
    b"two\nlines\r",
    b"byte\xff",
    b"\x1b[31mred",
    "gpj.\u202eexe".encode(),
    "größe-日本語-🔑".encode(),
    b" two  spaces ",
    "\x7f\xa0\xa1\xad\u061c\u200b\u2060\ufeff\ufffd".encode(),
    b"cut\xe2\x80 \xed\xa0\x80 \xc0\xaf",
    b"a",
]
BOOKS = [
    (Options("poly189"), "solo"),
    (Options("poly189"), "a"),
    (Options("poly189", max_size=1 << 40), "b"),
    (Options("poly189", max_size=0), "solo"),
    (Options("short64"), "a"),
    (Options("short72", max_size=1000), "solo"),
    (Options("short128"), "b"),
    (Options("pairwise127", max_size=38), "solo"),
    (Options("pairwise127", max_size=39), "a"),
    (Options("pairwise127", max_size=64), "b"),
    (Options("poly189", recycle=True), "solo"),
    (Options("poly189", recycle=True, max_size=100), "a"),
    (Options("short64", recycle=True), "b"),
    (Options("short72", recycle=True), "a"),
    (Options("short128", recycle=True, max_size=4096), "solo"),
]
# The options, the initiator's side, the name, and the keys of the hello and the reply.
SESSIONS = [
    (Options("poly189"), "a", b"", 0, 0),
    (Options("poly189"), "b", b"sifting", 5, 2),
    (Options("poly189", max_size=100), "a", b"limit", 1, 3),
    (Options("poly189", recycle=True), "b", bytes(range(255)), 2, 7),
    (Options("short64"), "a", "größe".encode(), 4, 1),
    (Options("short72", recycle=True, max_size=99), "b", b"", 3, 0),
    (Options("short128", max_size=101), "a", b"\xff", 0, 6),
    (Options("pairwise127", max_size=105), "b", b"exact", 2, 1),
]


def noise(label: str, length: int) -> bytes:
    """Unlike the random module's, these bytes are the same in every version of Python."""
    return hashlib.shake_128(label.encode()).digest(length)


def tag_case(scheme: str, key: bytes, pattern: bytes, length: int) -> Case:
    message = (pattern * (length // len(pattern) + 1))[:length]
    tag = reference.tag(scheme, key, message)
    return {
        "scheme": scheme,
        "key": key.hex(),
        "pattern": pattern.hex(),
        "length": length,
        "tag": tag.hex(),
    }


def field_of(scheme: str) -> tuple[int, int]:
    """The prime, and the bytes in a key element."""
    return (reference.P127, 16) if scheme == "pairwise127" else (reference.P189, 24)


def largest_key(scheme: str, length: int) -> bytes:
    if scheme == "poly1305":
        return b"\xff" * length
    p, size = field_of(scheme)
    return (p - 1).to_bytes(size, "little") * (length // size)


def tag_cases(scheme: str) -> Iterator[Case]:
    if scheme == "pairwise127":
        lengths = [*CHUNK_EDGES, 255, 256, 1025]
    elif scheme in ("poly189", "poly1305", "short128"):
        lengths = CHUNK_EDGES + BLOCK_EDGES
    else:
        lengths = [0, 17, 8193]
    for length in lengths:
        label = f"{scheme} {length}"
        key_len = reference.key_len(scheme, length)
        # A period that is prime to the chunk widths makes neighbouring chunks differ.
        yield tag_case(scheme, noise(label, key_len), noise(f"{label} message", 13), length)
        if length:
            yield tag_case(scheme, largest_key(scheme, key_len), b"\xff", length)
    yield tag_case(scheme, bytes(reference.key_len(scheme, 33)), b"zero is legal", 33)
    if scheme == "pairwise127":
        yield tag_case(scheme, noise("spare elements", 96), b"short", 5)


def refusal(scheme: str, key: bytes, length: int = 0) -> Case:
    try:
        reference.tag(scheme, key, bytes(length))
    except ValueError as error:
        return {"scheme": scheme, "key": key.hex(), "length": length, "error": str(error)}
    raise AssertionError(f"{scheme} accepts {key.hex()}")


def refusals(scheme: str) -> Iterator[Case]:
    good = noise(f"{scheme} refused", reference.key_len(scheme, 30))
    for key in (b"", good[:-1], good + b"\0"):
        yield refusal(scheme, key)
    if scheme != "poly1305":
        p, size = field_of(scheme)
        for start in range(0, len(good), size):
            for value in (p, 256**size - 1):
                element = value.to_bytes(size, "little")
                yield refusal(scheme, good[:start] + element + good[start + size :])
    if scheme == "pairwise127":
        yield refusal(scheme, good, 31)
        yield refusal(scheme, good[:16], 1)


def schemes() -> dict[str, list[Case]]:
    refusing = ["poly189", "pairwise127", "poly1305", "short8", "short128"]
    return {
        "tags": [case for scheme in SCHEMES for case in tag_cases(scheme)],
        "refusals": [case for scheme in refusing for case in refusals(scheme)],
        "bounds": [
            {"scheme": scheme, "max_len": str(size), "bound": str(reference.bound(scheme, size))}
            for scheme in SCHEMES
            for size in (0, 16, 17, 10**6, 2**64 - 1)
        ],
    }


def book_case(index: int, options: Options, side: str, names: Iterator[bytes]) -> Case:
    count = 3 + index % 2
    hash_key_len, key_len = options.key_lens()
    share_len = hash_key_len + count * key_len + 5
    # A pair's material ends in an odd byte, which neither side gets.
    dealt = share_len if side == "solo" else 2 * share_len + 1
    book = Book(options, side, noise(f"book {index}", 16 + dealt))
    peer = Book(options, "b" if side == "a" else "a", book.material)
    tags: list[Case] = []
    for number in range(count):
        name, length = next(names), (20, 0, 100, 7)[number]
        if index == 0 and number == 1:
            assert not name, "one tag has neither name nor content"
        if options.max_size is not None:
            named = len(name) if options.scheme == "pairwise127" else 0
            assert named <= options.max_size
            length = min(length, options.max_size - named)
        content = noise(f"content {index} {number}", length)
        tags.append(
            {
                "key": number,
                "name": name.hex(),
                "content": content.hex(),
                "frame": book.frame(number, name, content).hex(),
                "tag_file": book.tag_file(number, name, content),
            }
        )
    return {
        "scheme": options.scheme,
        "recycle": options.recycle,
        "max_size": options.max_size,
        "side": side,
        "material": book.material.hex(),
        "book": book.encode().hex(),
        "peer_book": None if side == "solo" else peer.encode().hex(),
        "tags": tags,
    }


def books() -> dict[str, list[Case]]:
    names = itertools.cycle(NAMES)
    return {"cases": [book_case(i, *book, names) for i, book in enumerate(BOOKS)]}


RANDOM, NONCE = noise("challenge", 16), noise("nonce", 8)


def session_steps(
    initiator: sessions.Sender, responder: sessions.Sender, streams: bool
) -> Iterator[Case]:
    def step(end: sessions.Sender, call: str, wire: bytes, data: bytes = b"") -> Case:
        return {"side": end.book.side, "call": call, "data": data.hex(), "wire": wire.hex()}

    def say(end: sessions.Sender, call: str, *lengths: int) -> Iterator[Case]:
        kind = sessions.MESSAGE if call == "message" else sessions.PROVISIONAL
        for length in lengths:
            data = noise(f"part {end.book.side} {end.place} {len(end.parts)}", length)
            yield step(end, call, end.send(kind, data), data)

    def close(first: sessions.Sender, second: sessions.Sender, call: str) -> Iterator[Case]:
        kind = sessions.CONFIRM if call == "confirm" else sessions.END
        wires = sessions.exchange(kind, first, second)
        for end, wire in zip((first, second, first, second), (*wires, b""), strict=True):
            yield step(end, call, wire)

    flights = sessions.handshake(initiator, responder, RANDOM, NONCE, sessions.TOP_UPS | streams)
    for number, wire in enumerate(flights):
        yield step(responder if number % 2 else initiator, "handshake", wire)
    yield from say(initiator, "message", 17, 0)
    yield from say(responder, "message", 69)
    # With 75 bytes of room these just fit in one record; with 74 the second forces a seal.
    yield from say(initiator, "provisional", 30, 30)
    yield from say(responder, "provisional", 0, 40)
    yield from say(initiator, "provisional", 1)
    yield from say(responder, "message", 30)
    yield from close(responder, initiator, "confirm")
    yield from close(initiator, responder, "confirm")
    hash_key_len, key_len = initiator.book.options.key_lens()
    material = noise(f"top-up {initiator.book.id.hex()}", 64 + 2 * hash_key_len + 5 * key_len + 3)
    wires = (*sessions.top_up(initiator, responder, material), b"")
    for end, wire in zip((initiator, responder, initiator), wires, strict=True):
        yield step(end, "top_up", wire, material)
    yield from say(responder, "provisional", 8)
    yield from say(initiator, "message", 1)
    yield from close(initiator, responder, "finish")


def session_case(options: Options, side: str, name: bytes, hello_key: int, reply_key: int) -> Case:
    hash_key_len, key_len = options.key_lens()
    material = noise(f"session {options} {side}", 16 + 2 * (hash_key_len + 20 * key_len))
    peer = "b" if side == "a" else "a"
    # Each end has accepted all that the other has spent.
    initiator = sessions.Sender(Book(options, side, material), name, hello_key, reply_key)
    responder = sessions.Sender(Book(options, peer, material), name, reply_key, hello_key)
    streams = name == b"sifting"
    return {
        "scheme": options.scheme,
        "recycle": options.recycle,
        "max_size": options.max_size,
        "material": material.hex(),
        "name": name.hex(),
        "initiator": side,
        "hello_key": hello_key,
        "reply_key": reply_key,
        "streams": streams,
        "random": RANDOM.hex(),
        "nonce": NONCE.hex(),
        "steps": list(session_steps(initiator, responder, streams)),
    }


def render(document: dict[str, list[Case]]) -> bytes:
    """A case to a line, so that a diff shows which cases changed."""
    sections = (
        f'"{name}": [\n' + ",\n".join(map(json.dumps, cases)) + "\n]"
        for name, cases in document.items()
    )
    return ("{\n" + ",\n".join(sections) + "\n}\n").encode()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if a file differs")
    check = parser.parse_args().check
    status = 0
    documents = {
        "schemes.json": schemes(),
        "books.json": books(),
        "sessions.json": {"cases": [session_case(*session) for session in SESSIONS]},
    }
    for name, document in documents.items():
        path, expected = Path(__file__).with_name(name), render(document)
        if not check:
            path.write_bytes(expected)
        elif not path.exists() or path.read_bytes() != expected:
            print(f"{name} is out of date: run vectors/generate.py", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
