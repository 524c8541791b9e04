import os
import random
from fractions import Fraction
from pathlib import Path

import pytest
from support import fails

import otmac


def test_a_record_covers_name_content_and_direction(pair):
    a, b = pair
    record = a.tag("ordre é", b"pay 10")
    good = otmac.Book(b"b.book").verify("ordre é".encode(), b"pay 10", record)
    assert (good.key, good.name.decode()) == (0, "ordre é")
    for reason, book, name, content, line in [
        ("mismatch", b, "ordre é", b"pay 99", record),
        ("other_name", b, "other", b"pay 10", record),
        ("own_tag", a, "ordre é", b"pay 10", record),
        ("malformed_tag", b, "ordre é", b"pay 10", record[:30]),
        ("malformed_tag", b, "ordre é", b"pay 10", b"\xff"),
    ]:
        with fails(reason, otmac.NotAuthentic):
            book.verify(name, content, line)
    b.verify("ordre é", b"pay 10", f"{record}\r\n".encode("utf-8-sig"))


def test_once(pair):
    a, b = pair
    record = a.tag("order", b"pay 10")
    with fails("mismatch"):
        b.verify("order", b"pay 99", record, once=True)
    b.verify("order", b"pay 10", record, once=True)
    for once in False, True:
        with fails("already_used", otmac.AlreadyUsed):
            b.verify("order", b"pay 10", record, once=once)
    assert (a.status().left_to_tag, b.status().left_to_verify) == (499, 499)


def test_material_and_refills_from_memory(caplog):
    first, second = (random.Random(seed).randbytes(16 + 96 * 2) for seed in (1, 2))
    a = otmac.Book.from_material("a", "a", bytearray(first), state_folder="here")
    expect = a.status().batches[0].fingerprint
    b = otmac.Book.from_material(
        "b", "b", first.hex().encode(), encoding="hex", expect=expect, state_folder="there"
    )
    assert (a.id, a.side, b.side, a.path) == (b.id, "a", "b", Path.cwd() / "a")
    keys = a.status().keys
    for _ in range(keys):
        a.tag("name", b"")
    assert [record.name for record in caplog.records] == ["otmac"] * keys
    with fails("no_keys_left"):
        a.tag("name", b"")

    number = a.status().batches[-1].number + 1
    with fails("material_used"):
        a.refill(number, first)
    with fails("not_random"):
        a.refill(number, bytes(999))
    batch = a.refill(number, memoryview(second))
    record = a.tag("name", b"")
    with fails("other_batch"):
        b.refill(number, second[::-1], expect=batch.fingerprint)
    assert b.refill(number, second, expect=batch.fingerprint) == batch
    assert b.verify("name", b"", record).key == batch.keys.start == keys


def test_options_and_a_size_limit_that_costs_no_key():
    book = otmac.Book.generate_solo("book", 50, scheme="pairwise127", max_size=100)
    assert book.bound == Fraction(1, 2**127 - 1)
    for content in bytes(9999), bytearray(9999):
        with fails("too_long"):
            book.tag("name", content)
    assert book.status().next_key == 0
    assert book.refill_generated(5).keys == range(50, 55)


def test_a_book_without_its_history_skips_first(solo):
    solo.tag("name", b"")
    moved = otmac.Book("solo.book", state_folder=Path("elsewhere"))
    assert moved.status().needs_skip
    with fails("no_history"):
        moved.tag("name", b"")
    moved.skip_to(10)
    assert moved.verify("name", b"", moved.tag("name", b"")).key == 10


def test_the_systems_error_is_the_cause():
    with fails("io") as caught:
        otmac.Book("absent")
    assert isinstance(caught.value.__cause__, FileNotFoundError)
    assert caught.value.hint in str(caught.value)


def test_a_file_by_any_kind_of_path(pair):
    a, b = pair
    name = b"caf\xe9"
    path = Path(os.fsdecode(name))
    path.write_bytes(b"text")
    output = a.tag_path(name).output
    for form in name, path, str(path), next(e for e in os.scandir(b".") if e.name == name):
        assert b.verify_path(form).name == name
    b.verify(str(path), b"text", output.read_text())
    with fails("output_exists"):
        a.tag_path(path)
    with fails("not_after"):
        b.verify_path(path, after=0)
    assert a.tag_path(path, force=True).key == 1
    a.tag_path(path, output="tag", name="other")
    b.verify_path(path, tag_file="tag", name="other", once=True)
    with fails("already_used"):
        b.verify_path(path, tag_file="tag", name="other")
    path.write_bytes(b"test")
    with fails("mismatch", otmac.NotAuthentic):
        b.verify_path(path)


def test_a_tree_with_patterns_updates_and_partial_checks(solo):
    tree = Path("tree")
    tree.mkdir()
    for name in "one", "two", "x.tmp":
        (tree / name).write_text(name)
    with pytest.raises(TypeError):
        solo.tag_path(tree, exclude="*.tmp")
    assert solo.tag_path(tree, exclude=["*.tmp"]).entries == 2
    assert not solo.tag_path(tree, update=True).written

    (tree / "new").touch()
    with fails("tree_differs", otmac.NotAuthentic):
        solo.verify_path(tree)
    assert solo.verify_path(tree, allow_new=True).differences == {tree / "new": "new"}
    updated = solo.tag_path(tree, update=True)
    assert (updated.entries, updated.kept) == (3, 2)
    assert not solo.verify_path(tree, threads=1).partial

    (tree / "two").write_text("2")
    (tree / "new").unlink()
    for call in lambda: solo.verify_path(tree), lambda: solo.tag_path(tree, update=True):
        with fails("tree_differs") as caught:
            call()
        assert caught.value.differences == {tree / "two": "changed", tree / "new": "missing"}
    assert solo.verify_path(tree, only=[Path("one")]).partial


def test_an_exposed_book_is_made_private_with_a_warning(solo, caplog):
    solo.path.chmod(0o644)
    otmac.Book(solo.path)
    assert "was exposed" in caplog.text
    assert solo.path.stat().st_mode & 0o777 == 0o600


def test_a_wrong_batch_is_replaced(pair):
    right, wrong = os.urandom(976), os.urandom(976)
    mistake = pair[1].refill(2, wrong)
    batch = pair[1].refill(2, right, replace=mistake.fingerprint)
    assert pair[0].refill(2, right) == batch != mistake
    assert pair[1].status().batches == pair[0].status().batches
