"""What each step promises: from arguments within bounds, a result that is right and within bounds.

A result's bounds are those that the next step assumes, so the steps can follow in any order.
"""

import random
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import symbolic
from machine import Machine
from symbolic import (
    Number,
    Unproved,
    constant,
    from_terms,
    is_within,
    is_zero,
    piece,
    remainder,
    variable,
)
from syntax import Module
from words import Bits, binary, bits_of, unsigned

SLOT = 32768
PRIMES = {127: 2**127 - 1, 130: 2**130 - 5, 189: 2**189 - 25}
MAX_ROWS, DOT_LEN = 256, 1024


def limit(bits: int) -> int:
    """The greatest `Residue`, or `Number` of the kernels."""
    return (1 << bits) + (1 << bits - 40) - 1


def total(numbers: Iterator[Number]) -> Number:
    return sum(numbers, constant(0))


@dataclass
class Call:
    """One run of a probe, with the bytes that let the real code repeat it on the sample."""

    module: Module
    backend: int
    bits: int
    dice: random.Random
    slots: list[Bits] = field(default_factory=lambda: [[] for _ in range(5)])
    request: bytes = b""
    answer: bytes = b""

    def argument(self, slot: int, width: int, most: int | None = None, least: int = 0) -> Number:
        most = (1 << width) - 1 if most is None else most
        sample = self.dice.choice(
            [least, most, *(self.dice.randint(least, most) for _ in range(4))]
        )
        number = variable(least, most, sample, is_input=True) if least < most else constant(most)
        self.slots[slot] += bits_of(number, width)
        return number

    def residue(self, slot: int) -> Number:
        return self.argument(slot, 192, limit(self.bits))

    def chunk(self, slot: int, width: int = 128) -> Number:
        return self.argument(slot, width) + constant(1 << width)

    def run(self, step: int, size: int, count: int = 0) -> Bits:
        machine = Machine(self.module)
        start = machine.allocate(5 * SLOT)
        for index, bits in enumerate(self.slots):
            machine.store(start + SLOT * index, bits)
        machine.call("@probe", [step, self.backend, self.bits, count, start])
        result = machine.load(start, size)
        slots = [sample_of(bits) for bits in self.slots[1:]]
        head = struct.pack("<9I", step, self.backend, self.bits, count, size, *map(len, slots))
        self.request, self.answer = head + b"".join(slots), sample_of(result)
        return result

    def number(self, step: int, width: int, count: int = 0) -> Number:
        return unsigned(self.run(step, width // 8, count), width)

    def expect(self, found: Number, right: Number, most: int | None, modulus: int = 0) -> None:
        assert from_terms(found.terms).sample == found.sample, "a polynomial is wrong"
        if not is_zero(remainder(found - right, modulus or PRIMES[self.bits])):
            raise Unproved("the result may be wrong")
        if most is not None:
            expect_at_most(found, most)


def expect_at_most(found: Number, most: int) -> None:
    if not is_within(found, 0, most):
        raise Unproved(f"the result may pass {most:#x}")


def sample_of(bits: Bits) -> bytes:
    digits = (bit if isinstance(bit, int) else bit[0].sample >> bit[1] & 1 for bit in bits[::-1])
    return int("0" + "".join(map(str, digits)), 2).to_bytes(len(bits) // 8, "little")


@dataclass
class Limbs:
    """How a kernel holds eight numbers."""

    word: int
    width: int
    # The greatest limbs of any number, and of a sum that `start` has made.
    reduced: list[int]
    started: list[int]

    def eight(self, call: Call, slot: int, most: list[int]) -> list[Number]:
        return self.join([[call.argument(slot, self.word, top) for _ in range(8)] for top in most])

    def products(self, call: Call) -> list[tuple[Number, Number]]:
        """A sum and its factor, lane by lane."""
        sums, factors = self.eight(call, 1, self.started), self.eight(call, 2, self.reduced)
        return list(zip(sums, factors, strict=True))

    def join(self, limbs: list[list[Number]]) -> list[Number]:
        return [
            total(limb[lane].times(1 << self.width * k) for k, limb in enumerate(limbs))
            for lane in range(8)
        ]

    def row(self, call: Call, missing: int = 0) -> list[Number]:
        """What a row of eight chunks gives each lane, if its first ones are missing."""
        chunks = [constant(0) if at < missing else call.chunk(3) for at in range(8)]
        return [chunks[at] for at in (0, 4, 1, 5, 2, 6, 3, 7)]

    def table(self, call: Call, rows: int) -> list[Number]:
        entries = (self.eight(call, 4, self.reduced) for _ in range(0, rows, 8))
        return [power for entry in entries for power in entry][:rows]

    def expect(
        self, call: Call, step: int, count: int, right: list[Number], most: list[int]
    ) -> None:
        bits = call.run(step, len(most) * self.word, count)
        words = [
            unsigned(bits[at : at + self.word], self.word) for at in range(0, len(bits), self.word)
        ]
        for at, word in enumerate(words):
            expect_at_most(word, most[at // 8])
        found = self.join([words[at : at + 8] for at in range(0, len(words), 8)])
        for lane in range(8):
            call.expect(found[lane], right[lane], None)


def narrow(bits: int) -> Limbs:
    width = {130: 26, 189: 27}[bits]
    return Limbs(32, width, [1 << width] * (bits // width), [])


def ifma(bits: int) -> Limbs:
    low = [(1 << 50) - 1] * (bits // 48)
    top = (1 << bits % 48) + (1 << 16)
    return Limbs(64, 48, [*low, top], [*low, top + (bits == 130) * (1 << 33)])


def gather(limbs: Limbs, call: Call) -> None:
    limbs.expect(call, 0, 0, [call.residue(1) for _ in range(8)], limbs.reduced)


def scale(limbs: Limbs, call: Call) -> None:
    numbers, factor = limbs.eight(call, 1, limbs.reduced), call.residue(2)
    limbs.expect(call, 8, 0, [number * factor for number in numbers], limbs.reduced)


def number(limbs: Limbs, lane: int, call: Call) -> None:
    right = limbs.eight(call, 1, limbs.reduced)[lane]
    call.expect(call.number(1, 256, lane), right, (1 << call.bits + 26) - 1)


def block_of_pairs(limbs: Limbs, rows: int, call: Call) -> None:
    terms = [[call.chunk(3) * power for _ in range(2)] for power in limbs.table(call, rows)[::-1]]
    bits = call.run(4, 96, rows)
    for place in range(2):
        found, right = unsigned(bits[384 * place :][:384], 384), (row[place] for row in terms)
        call.expect(found, total(right), (1 << call.bits + 138) - 1)


def multiply(limbs: Limbs, call: Call) -> None:
    limbs.expect(call, 2, 0, [a * b for a, b in limbs.products(call)], limbs.reduced)


def start(limbs: Limbs, chunks: int, call: Call) -> None:
    missing = 8 - chunks
    right = limbs.row(call, missing)
    right[2 * missing % 8 + missing // 4] += call.residue(1)
    limbs.expect(call, 3, chunks, right, limbs.started)


def block(limbs: Limbs, rows: int, call: Call) -> None:
    so_far, table = limbs.eight(call, 1, limbs.started), limbs.table(call, rows)
    right = [one * table[-1] for one in so_far]
    for power in [constant(1), *table[:-1]][::-1]:
        right = [one + x * power for one, x in zip(right, limbs.row(call), strict=True)]
    limbs.expect(call, 4, rows, right, limbs.reduced)


def two_blocks(limbs: Limbs, rows: int, call: Call) -> None:
    """They give the words that one block and then another give, which have a claim of their own."""
    limbs.eight(call, 1, limbs.started)
    limbs.table(call, rows)
    size, apart = len(limbs.reduced) * limbs.word, replace(call, slots=list(call.slots))
    for _ in range(2):
        apart.slots[3] = [
            bit for _ in range(8 * rows) for bit in bits_of(call.argument(3, 128), 128)
        ]
        apart.slots[1] = apart.run(4, size, rows)
    together = call.run(7, size, rows)
    for at in range(0, 8 * size, limbs.word):
        found, right = (unsigned(bits[at:][:64], 64) for bits in (together, apart.slots[1]))
        call.expect(found, right, None, 1 << 64)


def sum_of_lanes(limbs: Limbs, call: Call) -> None:
    right = total(a * b for a, b in limbs.products(call))
    call.expect(call.number(5, 256), right, (1 << call.bits + 26) - 1)


def element_127(call: Call) -> Number:
    return piece(call.argument(4, 128), 0, 127)


def vector_dot(count: int, call: Call) -> None:
    right = total(call.chunk(3, 120) * element_127(call) for _ in range(count))
    call.expect(call.number(6, 384, count), right, None)


def scalar_dot(count: int, call: Call) -> None:
    right = call.argument(1, 128, PRIMES[127])
    right += total(call.argument(3, 128, PRIMES[127]) * element_127(call) for _ in range(count))
    call.expect(call.number(24, 128, count), right, PRIMES[127] - 1)


def chunk_127(call: Call) -> None:
    right = call.chunk(3, 120)
    call.expect(call.number(27, 128), right, PRIMES[127])


def sums_127(is_end: bool, call: Call) -> None:
    """The step that extends an inner product to any length, or its end. See sums.rs."""
    weights = [1, 1 << 128, 1 << 64, 1 << 192]
    old = [call.argument(1, 128, most) for most in [None, 2**64 - 3] * 2]
    right = total(part.times(weight) for part, weight in zip(old, weights, strict=True))
    product = call.argument(1, 128, PRIMES[127]) * call.argument(1, 128, PRIMES[127])
    if is_end:
        return call.expect(call.number(29, 128), right, PRIMES[127] - 1)
    bits = call.run(28, 64)
    new = [unsigned(bits[at : at + 128], 128) for at in range(0, 512, 128)]
    found = total(part.times(weight) for part, weight in zip(new, weights, strict=True))
    call.expect(found, right + product, None)
    expect_at_most(new[1] - old[1], 2)
    expect_at_most(new[3] - old[3], 2)


def add_wide(call: Call) -> None:
    right = call.argument(1, 128, PRIMES[127]) + call.argument(2, 384)
    call.expect(call.number(23, 128), right, PRIMES[127] - 1)


def scalar(step: int, formula: Callable[[Number, Number, Number], Number], call: Call) -> None:
    right = formula(call.residue(1), call.residue(2), call.residue(3))
    call.expect(
        call.number(step, 192), right, PRIMES[call.bits] - 1 if step == 15 else limit(call.bits)
    )


def product_plus(call: Call) -> None:
    right = call.residue(1) * call.residue(2) + call.argument(3, 384, (1 << call.bits + 138) - 1)
    call.expect(call.number(16, 192), right, limit(call.bits))


def from_total(call: Call) -> None:
    right = call.argument(1, 256, (1 << call.bits + 26) - 1)
    call.expect(call.number(14, 192), right, limit(call.bits))


def clamped_step(call: Call) -> None:
    so_far, key = call.residue(1) + call.argument(2, 192, 2**129 - 1), call.argument(3, 128)
    r = total(
        piece(key, at + 2 * (at > 0), at + 28).times(1 << at + 2 * (at > 0))
        for at in range(0, 128, 32)
    )
    call.expect(call.number(20, 192), so_far * r, limit(130))


def element_189(call: Call) -> Number:
    return piece(call.argument(2, 192), 0, 189)


def tag_189(call: Call) -> None:
    so_far, (_, pad) = call.residue(1), (element_189(call), element_189(call))
    call.expect(call.number(21, 192), so_far + pad, PRIMES[189] - 1)


def tag_1305(call: Call) -> None:
    """The remainder comes from the final reduction, which has a claim of its own."""
    call.residue(1)
    _, pad = call.argument(2, 128), call.argument(2, 128)
    reduced = call.number(15, 192)
    call.expect(call.number(21, 128), reduced + pad, None, 1 << 128)


def tag_short(bits: int, call: Call) -> None:
    """Likewise: `reduced` is below p by the claim for the final reduction."""
    so_far, (_, slope, pad) = call.residue(1), [element_189(call) for _ in range(3)]
    reduced = call.number(25, 192)
    call.expect(reduced, slope * so_far + pad, None)
    call.expect(call.number(22, 192, bits), reduced, (1 << bits) - 1, 1 << bits)


def recycled_tag(bits: int, call: Call) -> None:
    """The tag with a pad is the tag without one, XORed with it."""
    _ = call.residue(1), call.argument(2, 3 * 192)
    pad, plain = bits_of(call.argument(2, bits), bits), call.run(22, bits // 8, bits)
    found = call.number(26, bits, bits)
    call.expect(found, unsigned(binary("xor", plain, pad, bits), bits), None, 1 << bits)


Claim = Callable[[Call], None]


Claims = Iterator[tuple[str, int, Claim]]
ROWS = (*range(1, 18), 31, 32, 57, 64, 128, MAX_ROWS - 1, MAX_ROWS)


def kernel_claims(limbs_for: Callable[[int], Limbs]) -> Claims:
    for bits in (130, 189):
        yield "gather", bits, partial(gather, limbs_for(bits))
        yield "scale", bits, partial(scale, limbs_for(bits))
    yield from ((f"dot {count}", 127, partial(vector_dot, count)) for count in (8, 264, DOT_LEN))


def narrow_claims() -> Claims:
    yield from kernel_claims(narrow)
    for bits in (130, 189):
        limbs = narrow(bits)
        yield from ((f"number {at}", bits, partial(number, limbs, at)) for at in range(8))
        yield from ((f"block {n}", bits, partial(block_of_pairs, limbs, n)) for n in ROWS)


def ifma_claims() -> Claims:
    yield from kernel_claims(ifma)
    for bits in (130, 189):
        limbs = ifma(bits)
        yield "multiply", bits, partial(multiply, limbs)
        yield from ((f"start {n}", bits, partial(start, limbs, n)) for n in range(1, 9))
        yield "sum of lanes", bits, partial(sum_of_lanes, limbs)
        yield from ((f"block {n}", bits, partial(block, limbs, n)) for n in ROWS)
        yield from ((f"two blocks {n}", bits, partial(two_blocks, limbs, n)) for n in (3, 13))


def scalar_claims() -> Claims:
    for bits in (130, 189):
        yield "add", bits, partial(scalar, 10, lambda a, b, _: a + b)
        yield "multiply", bits, partial(scalar, 11, lambda a, b, _: a * b)
        yield "product", bits, partial(scalar, 12, lambda a, b, _: a * b)
        yield "step", bits, partial(scalar, 13, lambda a, b, c: (a + b) * c)
        yield "product plus", bits, product_plus
        yield "from total", bits, from_total
        yield "final reduction", bits, partial(scalar, 15, lambda a, *_: a)
    yield "clamped step", 130, clamped_step
    yield "tag", 130, tag_1305
    yield "tag", 189, tag_189
    yield from ((f"short tag {bits}", 189, partial(tag_short, bits)) for bits in (56, 64, 72, 128))
    yield "recycled short tag", 189, partial(recycled_tag, 64)
    yield "chunk", 127, chunk_127
    yield "one more pair", 127, partial(sums_127, False)
    yield "end of a sum", 127, partial(sums_127, True)
    yield "add wide", 127, add_wide
    yield from ((f"dot {count}", 127, partial(scalar_dot, count)) for count in (0, 1, 2))


def check(module: Module, backend: int, name: str, bits: int, claim: Claim) -> Call:
    symbolic.forget()
    call = Call(module, backend, bits, random.Random(f"{name} {bits}"))
    claim(call)
    return call
