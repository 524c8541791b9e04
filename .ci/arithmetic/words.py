"""Machine words, as numbers or as bits of numbers, and the operations on them."""

import itertools
from collections.abc import Callable

from symbolic import Number, Unproved, both, constant, is_within, note, piece, quotient

# A bit is a constant, or one bit of a number. The lowest comes first.
Bit = int | tuple[Number, int]
Bits = list[Bit]

# A number stands for its remainder modulo 2^width.
Word = int | Number | Bits


def bits_of(word: Word, width: int) -> Bits:
    if isinstance(word, list):
        return word
    if isinstance(word, int):
        return [word >> at & 1 for at in range(width)]
    if word.low == word.high:
        return bits_of(word.low, width)
    if word.low < 0:
        word = word.tightened()
    note(word, word.low, word.high)
    used = width if word.low < 0 else min(width, word.high.bit_length())
    found: Bits = [(word, at) for at in range(used)]
    return found + [0] * (width - used)


def word_of(bits: Bits) -> Word:
    if any(isinstance(bit, tuple) for bit in bits):
        return bits
    return sum(1 << at for at, bit in enumerate(bits) if bit)


def unsigned(word: Word, width: int, may_wrap: bool = False) -> Number:
    """The word's value; or, with `may_wrap`, a number that is congruent to it."""
    if isinstance(word, int):
        return constant(word - (word >> width - 1 << width) if may_wrap else word)
    if isinstance(word, Number) and (may_wrap or 0 <= word.low <= word.high < 1 << width):
        return word
    total, at = constant(0), 0

    def run_of(place: tuple[int, Bit]) -> tuple[Number, int] | int:
        at, bit = place
        return (bit[0], bit[1] - at) if isinstance(bit, tuple) else bit

    for run, members in itertools.groupby(enumerate(bits_of(word, width)), run_of):
        end = at + len(list(members))
        if not isinstance(run, tuple):
            total += constant(run * ((1 << end) - (1 << at)))
        elif may_wrap and run[0].low < 0 and end == width:
            total += quotient(run[0], at + run[1]).times(1 << at)
        else:
            total += piece(run[0], at + run[1], end + run[1]).times(1 << at)
        at = end
    return total


def signed(word: Word, width: int) -> Number:
    number = unsigned(word, width, may_wrap=True)
    if -(1 << width - 1) <= number.low and number.high < 1 << width - 1:
        return number
    bits = bits_of(word, width)
    return unsigned([*bits[:-1], 0], width) - unsigned(bits[-1:], 1).times(1 << width - 1)


def settled(number: Number, width: int) -> Word:
    return number.low % (1 << width) if number.low == number.high else number


def logic(table: Callable[[int, int], int], a: Bit, b: Bit, is_flag: bool) -> Bit:
    """`table` is and, or or exclusive or. Two flags are often carries that exclude each other."""
    if isinstance(a, int):
        if isinstance(b, int):
            return table(a, b)
        a, b = b, a
    if isinstance(b, int) and table(0, b) <= table(1, b):
        return table(0, b) if table(0, b) == table(1, b) else a
    x, y = unsigned([a], 1), unsigned([b], 1)
    if isinstance(b, int):
        product = x
    else:
        product = constant(0) if is_flag and is_within(x + y, 0, 1) else both(x, y)
    result = (x + y).times(table(0, 1)) + product.times(table(1, 1) - 2 * table(0, 1))
    return bits_of(Number(result.terms, 0, 1, result.sample), 1)[0]


RING = {"add": "__add__", "sub": "__sub__", "mul": "__mul__"}
LOGIC = {"and": int.__and__, "or": int.__or__, "xor": int.__xor__}
PUBLIC = {
    "udiv": int.__floordiv__,
    "urem": int.__mod__,
    "shl": int.__lshift__,
    "lshr": int.__rshift__,
}


def binary(operation: str, a: Word, b: Word, width: int) -> Word:
    if isinstance(a, int) and isinstance(b, int) and operation != "ashr":
        if operation in ("shl", "lshr") and b >= width:
            # The result is undefined, so sound code discards it.
            return 0
        method = getattr(int, RING[operation]) if operation in RING else (LOGIC | PUBLIC)[operation]
        return int(method(a, b)) % (1 << width)
    if operation in RING:
        x, y = unsigned(a, width, may_wrap=True), unsigned(b, width, may_wrap=True)
        return settled(getattr(x, RING[operation])(y), width)
    if operation in LOGIC:
        pairs = list(zip(bits_of(a, width), bits_of(b, width), strict=True))
        is_flag = sum(isinstance(x, tuple) and isinstance(y, tuple) for x, y in pairs) == 1
        return word_of([logic(LOGIC[operation], x, y, is_flag) for x, y in pairs])
    if not isinstance(b, int) or operation not in ("shl", "lshr", "ashr"):
        raise Unproved(f"{operation} depends on a secret")
    if operation == "ashr":
        return settled(quotient(signed(a, width), b), width)
    bits, zeros = bits_of(a, width), bits_of(0, b)
    return word_of((zeros + bits)[:width] if operation == "shl" else (bits + zeros)[b:])


def compare(relation: str, a: Word, b: Word, width: int) -> Word:
    read = signed if relation[0] == "s" else unsigned
    x, y = read(a, width), read(b, width)

    def below(x: Number, y: Number) -> Number:
        return quotient(x - y, width, is_comparison=True).times(-1)

    if relation in ("eq", "ne"):
        answer = below(x, y) + below(y, x)
    else:
        answer = below(x, y) if relation[1:] in ("lt", "ge") else below(y, x)
    if relation == "eq" or relation[1:] in ("ge", "le"):
        answer = constant(1) - answer
    return settled(Number(answer.terms, max(answer.low, 0), min(answer.high, 1), answer.sample), 1)


def select(choice: Word, a: Word, b: Word, width: int) -> Word:
    if isinstance(choice, int):
        return a if choice else b
    x, y = unsigned(a, width), unsigned(b, width)
    chosen = y + unsigned(choice, 1) * (x - y)
    return settled(
        Number(chosen.terms, min(x.low, y.low), max(x.high, y.high), chosen.sample), width
    )
