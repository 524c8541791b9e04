import array
import ctypes
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import otmac


def record(*fields, base=ctypes.Structure, **more):
    return type("Record", (base,), {"_fields_": list(fields), **more})


TEXT = ("text", ctypes.c_char_p)
NUMBER = ("POZ", ctypes.c_int)
OBJECTS = np.array([[1], "two", 3.0], dtype=object)


@pytest.mark.parametrize(
    "pointers",
    [
        OBJECTS,
        OBJECTS[::2],
        memoryview(OBJECTS),
        np.zeros(2, dtype=[("a", "i4"), ("b", [("c", "O")])]),
        ctypes.c_char_p(b"text"),
        ctypes.c_wchar_p("text"),
        ctypes.c_void_p(1),
        ctypes.py_object([]),
        ctypes.pointer(ctypes.c_int()),
        ctypes.CFUNCTYPE(None)(),
        record(NUMBER, TEXT)(),
        record(NUMBER, TEXT, _pack_=1, _layout_="ms")(),
        (record(NUMBER, TEXT, base=ctypes.Union) * 2)(),
        record(NUMBER, base=record(TEXT))(),
    ],
    ids=lambda value: type(value).__name__,
)
def test_pointers_are_no_content_and_cost_no_key(pointers, solo):
    tag_key, verify_key = otmac.generate_key()
    for call in tag_key.tag, lambda x: solo.tag("", x), lambda x: verify_key.verify(x, bytes(24)):
        with pytest.raises(TypeError, match="pointers"):
            call(pointers)
    verify_key.verify(b"", tag_key.tag(b""))
    assert solo.status().next_key == 0


def test_plain_data_is_its_bytes():
    kinds = ["?", "i8", ">u2", "f2", "c8", "c16", "G", "S3", "U3", [("Oz", "i4"), ("P&", "c8")]]
    values = [np.ones(3, dtype=kind) for kind in kinds]
    for value in [*values, record(NUMBER)(7), (record(NUMBER, base=ctypes.Union) * 2)()]:
        tag_key, verify_key = otmac.generate_key()
        verify_key.verify(memoryview(value).tobytes(), tag_key.tag(value))


def test_a_mac_reads_an_array_as_its_numbers():
    mac = otmac.Mac("poly-mac", 2**127 - 1, length=3)
    arrays = [np.array([1, 2, 3], dtype=kind) for kind in ["i8", ">u2", "u1", "O"]]
    for numbers in [*arrays, array.array("B", [1, 2, 3]), (ctypes.c_int * 3)(1, 2, 3)]:
        tag_key, verify_key = mac.generate_key()
        verify_key.verify([1, 2, 3], tag_key.tag(numbers))
    for data in bytearray(b"abc"), memoryview(b"abc"), np.bytes_(b"abc"):
        tag_key, verify_key = mac.generate_key()
        verify_key.verify(b"abc", tag_key.tag(data))
    for other in np.array([1.0, 2.0, 3.0]), np.array([[1], [2], [3]]), np.float64(1), "abc":
        with pytest.raises(TypeError):
            mac.generate_key()[0].tag(other)


def test_a_claimed_bound_is_exact():
    def line(bound):
        return otmac.CustomFamily(
            lambda key, x: (key[0] * x[0] + key[1]) % 7,
            key_values=[range(7)] * 2,
            message_values=7,
            range=7,
            bound=bound,
        )

    for inexact in 1 / 7, np.float32(1 / 7), Decimal(1) / 7:
        with pytest.raises(TypeError, match="Fraction"):
            line(inexact)
    assert otmac.solve(line(Fraction(1, 7))).holds
