"""Faults that the check must catch. Each is planted in a copy of the source."""

from dataclasses import dataclass


@dataclass
class Fault:
    name: str
    file: str
    # Each old text, with what replaces it.
    edits: dict[str, str]
    # The suite, claim and prime that must then fail.
    claim: tuple[str, str, int]


FAULTS = [
    # This one passes `cargo test`.
    Fault(
        "a carry is dropped, in sums of six words only",
        "field/natural.rs",
        {"carry = first | second;": "carry = first | (second & (N != 6 || i != 2));"},
        ("scalar 64", "product plus", 189),
    ),
    Fault(
        "a mask is one bit short",
        "field/crandall.rs",
        {"e >> 2 & 0x7ff": "e >> 2 & 0x3ff"},
        ("scalar 64", "product plus", 130),
    ),
    Fault(
        "the final reduction leaves p itself",
        "field/crandall.rs",
        {"natural::add(self.0, [C, 0, 0])": "natural::add(self.0, [C - 1, 0, 0])"},
        ("scalar 64", "final reduction", 189),
    ),
    Fault(
        "the last carry of a 32-bit product stops early",
        "field/halves.rs",
        {"&mut product[..6], &[25,": "&mut product[..5], &[25,"},
        ("scalar 32", "step", 189),
    ),
    # This one passes `cargo test` too.
    Fault(
        "a sum is rotated before its last reduction",
        "field/mersenne.rs",
        {"= whole(self.high);": "= reduce(self.high.0) + 2 * u128::from(self.high.1);"},
        ("scalar 64", "end of a sum", 127),
    ),
    Fault(
        "a product's last carry is dropped",
        "kernel/narrow.rs",
        {"(limbs[k + 1], carry, 0)": "(limbs[k + 1], [carry, cpu.zero()][k], 0)"},
        ("avx2", "scale", 189),
    ),
    Fault(
        "a run of rows is too long",
        "kernel/narrow.rs",
        {"= 1 << (32 - Self::WIDTH);": "= 1 + (1 << (32 - Self::WIDTH));"},
        ("avx2", "block 57", 189),
    ),
    Fault(
        "NEON packs only 31 bits of a lane",
        "kernel/neon.rs",
        {"vdupq_n_u64((1 << bits) - 1)": "vdupq_n_u64((1 << bits.min(31)) - 1)"},
        ("neon", "block 3", 189),
    ),
    Fault(
        "IFMA takes a power's limbs for fully carried",
        "kernel/ifma/poly.rs",
        {"splat(eight.0[k].0[lane]);": "splat(eight.0[k].0[lane]) & MASK;"},
        ("ifma", "block 2", 189),
    ),
    Fault(
        "IFMA shifts a difference as if it had no sign",
        "kernel/ifma/columns.rs",
        {"self.low.signed_shr(HALF)": "(self.low >> HALF)"},
        ("ifma", "block 12", 130),
    ),
]
