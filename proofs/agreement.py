"""Prints a Coq file whose theorem says that the committed vectors agree with Statements.v.

Run it with vectors/ on PYTHONPATH. The reference there only cuts keys and options into fields:
every expected tag and frame comes from the JSON.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import formats
import reference

VECTORS = Path(reference.__file__).parent
# Coq multiplies bit by bit, so the few longer messages would take minutes.
MAX_LENGTH = 1025
PREAMBLE = """\
From Coq Require Import ZArith.
From mathcomp Require Import all_ssreflect zmodp.
From Otmac Require Import Statements Evaluation.
Delimit Scope N_scope with binary.
"""
THEOREM = """\
Theorem vectors_agree : List.Forall agrees vectors.
Proof. apply all_agree; vm_cast_no_check (erefl true). Qed.
"""


def cases(file: str, section: str) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = json.loads((VECTORS / file).read_text("utf-8"))[section]
    return found


def numbers(values: bytes | list[int]) -> str:
    return f"[:: {'; '.join(map(str, values))}]%binary"


def literal(data: bytes) -> str:
    return f"(literal {numbers(data)})"


def tagged(scheme: str, key: bytes, message: str, tag: str) -> str:
    expected = int.from_bytes(bytes.fromhex(tag), "little")
    if scheme == "pairwise127":
        b, *k = reference.elements(key, 16, reference.P127)
        return f"Pairwise127 {b} {numbers(k)} {message} {expected}"
    key, pad = key[:72], key[72:]
    elements = " ".join(map(str, reference.elements(key, 24, reference.P189)))
    if scheme == "poly189":
        return f"Poly189 {elements} {message} {expected}"
    bits = reference.short_bits(scheme)
    if pad:
        return (
            f"PaddedShortN {bits} {elements} {int.from_bytes(pad, 'little')} {message} {expected}"
        )
    return f"ShortN {bits} {elements} {message} {expected}"


def scheme_vectors() -> Iterator[str]:
    for case in cases("schemes.json", "tags"):
        if case["scheme"] != "poly1305" and case["length"] <= MAX_LENGTH:
            message = f"(repeated {literal(bytes.fromhex(case['pattern']))} {case['length']})"
            yield tagged(case["scheme"], bytes.fromhex(case["key"]), message, case["tag"])


def book_vectors() -> Iterator[str]:
    for case in cases("books.json", "cases"):
        options = formats.Options(case["scheme"], case["recycle"], case["max_size"])
        book = formats.Book(options, case["side"], bytes.fromhex(case["material"]))
        hash_key, keys = book.keys(book.side)
        for entry in case["tags"]:
            frame = (
                f"(Frame {literal(book.id)} {literal(options.encode())}"
                f" (inZp {formats.SIDES[book.side]}) {entry['key']} (inZp 0)"
                f" {literal(bytes.fromhex(entry['name']))}"
                f" {literal(bytes.fromhex(entry['content']))})"
            )
            yield f"Framed {frame} {literal(bytes.fromhex(entry['frame']))}"
            key, tag = hash_key + keys[entry["key"]], entry["tag_file"].split(" ")[5]
            yield tagged(options.scheme, key, f"(frame_bytes {frame})", tag)


def main() -> None:
    vectors = [*scheme_vectors(), *book_vectors()]
    for kind in ("Poly189", "Pairwise127", "ShortN", "PaddedShortN", "Framed"):
        count = sum(vector.startswith(kind) for vector in vectors)
        if count == 0:
            sys.exit(f"there is no {kind} vector: run vectors/generate.py")
        print(f"{count} {kind} vectors", file=sys.stderr)
    print(PREAMBLE)
    print("Definition vectors := [::\n" + ";\n".join(vectors) + "].\n")
    print(THEOREM)


if __name__ == "__main__":
    main()
