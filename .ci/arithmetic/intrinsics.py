"""The meaning of each intrinsic that the arithmetic compiles to, lane by lane."""

from collections.abc import Callable

from symbolic import Unproved, constant, is_within, piece, quotient
from words import Word, binary, bits_of, compare, select, settled, unsigned, word_of

Value = Word | tuple[Word, ...]


def public(word: Value, width: int = 0) -> int:
    """The one value that a word can have. Without its width, it must be a constant already."""
    if isinstance(word, int):
        return word
    if isinstance(word, tuple) or not width:
        raise Unproved("an address, a size or an index depends on the inputs")
    number = unsigned(word, width)
    if not is_within(number, number.sample, number.sample):
        raise Unproved("a branch or an overflow check depends on the inputs")
    return number.sample


def with_overflow(operation: str, a: Word, b: Word, width: int) -> Value:
    x, y = unsigned(a, width), unsigned(b, width)
    exact = {"uadd": x.__add__, "usub": x.__sub__, "umul": x.__mul__}[operation](y)
    excess = quotient(exact, width).times(-1 if operation == "usub" else 1)
    flag = compare("ne", excess, 0, width) if excess.high > 1 else settled(excess, 1)
    return settled(exact, width), flag


def multiply_52(total: Word, a: Word, b: Word, start: int) -> Word:
    """IFMA reads only the low 52 bits of each factor."""
    x, y = (unsigned(word_of(bits_of(word, 64)[:52]), 52) for word in (a, b))
    return binary("add", total, settled(piece(x * y, start, start + 52), 64), 64)


def funnel(high: Word, low: Word, left: int, width: int) -> Word:
    return word_of((bits_of(low, width) + bits_of(high, width))[width - left :][:width])


def in_one_lane(name: str, words: list[Word], width: int) -> Value:
    match name.split("."), words:
        case [operation, "with", "overflow"], [a, b]:
            return with_overflow(operation, a, b, width)
        case ["umin" | "umax"], [a, b]:
            return select(compare("ult" if name == "umin" else "ugt", a, b, width), a, b, width)
        case ["usub", "sat"], [a, b]:
            return max(0, public(a, width) - public(b, width))
        case ["ctlz"], [a, _]:
            return width - public(a, width).bit_length()
        case ["fshl"], [a, b, int(left)]:
            return funnel(a, b, left % width, width)
        case ["x86", "avx512", "vpmadd52l" | "vpmadd52h" as half, *_], [total, a, b]:
            return multiply_52(total, a, b, 52 if half == "vpmadd52h" else 0)
        case ["aarch64", "neon", "umull"], [a, b]:
            return settled(unsigned(a, width) * unsigned(b, width), 2 * width)
        case ["aarch64", "neon", "ushl"], [a, int(by)] if by % 256 < width or -by % 256 < width:
            return binary("shl" if by & 128 == 0 else "lshr", a, min(by % 256, -by % 256), width)
    raise Unproved(f"{name} has no model")


def across_lanes(name: str) -> Callable[[list[tuple[Word, ...]], int], Value] | None:
    def look_up(table: tuple[Word, ...], index: int) -> Word:
        return table[index] if index < len(table) else 0

    return {
        "vector.reduce.add": lambda args, width: settled(
            sum((unsigned(word, width, may_wrap=True) for word in args[0]), constant(0)), width
        ),
        "x86.avx512.vpermi2var.qi.512": lambda args, _: tuple(
            (args[0] + args[2])[public(index) % 128] for index in args[1]
        ),
        "x86.avx2.pshuf.b": lambda args, _: tuple(
            look_up(args[0][lane & 16 :][:16], public(index) & 0x8F)
            for lane, index in enumerate(args[1])
        ),
        "aarch64.neon.tbl1": lambda args, _: tuple(
            look_up(args[0], public(index)) for index in args[1]
        ),
    }.get(name)
