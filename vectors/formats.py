"""Frames, tag-file lines and newly imported books, as docs/formats.md gives them."""

from dataclasses import dataclass

import reference

VERSION = b"\x01"
SIDES = {"solo": 0, "a": 1, "b": 2}
FRAME_OVERHEAD = 52
HEADER_LEN = 47
STATE_LEN = 72
HASH_KEY_INDEX = 2**64 - 1
CHECKSUM_KEY = b"otmac checksum, format version 1"
HIDDEN = (
    (0x0000, 0x001F),
    (0x007F, 0x00A0),
    (0x00AD, 0x00AD),
    (0x061C, 0x061C),
    (0x200B, 0x200F),
    (0x2028, 0x202F),
    (0x2060, 0x206F),
    (0xFEFF, 0xFEFF),
    (0xFFF9, 0xFFFD),
    # Python's surrogateescape decodes a byte that is not UTF-8 into this range.
    (0xDC80, 0xDCFF),
)


def u64(*values: int) -> bytes:
    return b"".join(value.to_bytes(8, "little") for value in values)


def checksum(data: bytes) -> bytes:
    return reference.tag("poly1305", CHECKSUM_KEY, data)[:8]


def quoted(name: bytes) -> str:
    text = ""
    for char in name.decode("utf-8", "surrogateescape"):
        if any(low <= ord(char) <= high for low, high in HIDDEN):
            text += "".join(f"\\x{byte:02x}" for byte in char.encode("utf-8", "surrogateescape"))
        else:
            text += "\\" + char if char in '\\"' else char
    return f'"{text}"'


@dataclass(frozen=True)
class Options:
    scheme: str
    recycle: bool = False
    max_size: int | None = None

    def encode(self) -> bytes:
        named = {"poly189": 1, "pairwise127": 2}
        code = named.get(self.scheme) or reference.short_bits(self.scheme)
        flags = self.recycle + 2 * (self.max_size is not None)
        return bytes([code, flags]) + u64(self.max_size or 0)

    def key_lens(self) -> tuple[int, int]:
        """Bytes in a batch's hash key, and in the key or pad of each tag."""
        if not self.recycle:
            return 0, reference.key_len(self.scheme, (self.max_size or 0) + FRAME_OVERHEAD)
        if self.scheme == "poly189":
            return 24, 24
        return 72, reference.short_bits(self.scheme) // 8


@dataclass(frozen=True)
class Book:
    """A book whose only batch was imported from raw material. Bad material is not looked for."""

    options: Options
    side: str
    material: bytes

    @property
    def id(self) -> bytes:
        return self.material[:16]

    def directions(self) -> list[str]:
        return ["solo"] if self.side == "solo" else ["a", "b"]

    def keys(self, direction: str) -> tuple[bytes, list[bytes]]:
        """A direction's hash key, which is empty unless the book recycles, and its keys."""
        share = self.material[16:]
        if direction != "solo":
            share = share[: len(share) // 2 * 2]["ab".index(direction) :: 2]
        first, size = self.options.key_lens()
        starts = range(first, len(share) - size + 1, size)
        return share[:first], [share[start : start + size] for start in starts]

    def slot(self, direction: str, index: int, key: bytes) -> bytes:
        return key + b"live" + checksum(self.id + u64(SIDES[direction], index) + key)

    def batch(self) -> bytes:
        shares = {direction: self.keys(direction) for direction in self.directions()}
        count = len(shares[self.side][1])
        head = self.id + u64(count, len(self.material), 0)
        parts = [head, checksum(self.id + u64(1) + head)]
        if self.options.recycle:
            parts += [self.slot(d, HASH_KEY_INDEX, key) for d, (key, _) in shares.items()]
        slot_len = self.options.key_lens()[1] + len(b"live") + 8
        group = max(1, 65536 // slot_len)
        for start in range(0, count, group):
            indices = range(start, min(start + group, count))
            parts += [self.slot(d, i, keys[i]) for d, (_, keys) in shares.items() for i in indices]
        return b"".join(parts)

    def encode(self) -> bytes:
        imported = 1
        header = b"otmac-book" + VERSION + self.id + self.options.encode()
        header += bytes([SIDES[self.side], imported])
        header += checksum(header)
        batch = self.batch()
        state = u64(0, 0, 0, 1, HEADER_LEN + 2 * STATE_LEN + len(batch), 0, 0, 0)
        return header + 2 * (state + checksum(header + state)) + batch

    def frame(self, number: int, name: bytes, content: bytes, kind: int = 0) -> bytes:
        head = b"otmac" + VERSION + self.id + self.options.encode()
        head += bytes([SIDES[self.side]]) + u64(number) + bytes([kind])
        return head + name + content + len(name).to_bytes(2, "little") + u64(len(content))

    def tag(self, number: int, frame: bytes) -> bytes:
        hash_key, keys = self.keys(self.side)
        return self.tag_under(hash_key, keys[number], frame)

    def tag_under(self, hash_key: bytes, key: bytes, frame: bytes) -> bytes:
        scheme = self.options.scheme
        if self.options.recycle and scheme != "poly189":
            unpadded = reference.tag(scheme, hash_key, frame)
            return bytes(x ^ y for x, y in zip(unpadded, key, strict=True))
        return reference.tag(scheme, hash_key + key, frame)

    def tag_file(self, number: int, name: bytes, content: bytes) -> str:
        tag = self.tag(number, self.frame(number, name, content))
        return f"otmac1 file {self.id.hex()} {self.side} {number} {tag.hex()} {quoted(name)}\n"
