import socket
from collections.abc import Sequence
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Literal, NoReturn, Self, TypeAlias, final

from typing_extensions import Buffer

from ._custom import CustomFamily, Forger
from ._results import (
    Audit,
    Batch,
    Counts,
    Sample,
    Signal,
    Solution,
    Status,
    Tagged,
    Unverified,
    Verified,
)

__all__ = [
    "Book",
    "Connection",
    "Family",
    "Mac",
    "MacTagKey",
    "MacVerifyKey",
    "Session",
    "TagKey",
    "VerifyKey",
    "_bars",
    "_hash",
    "attack",
    "audit",
    "bound",
    "generate_key",
    "reuse_key",
    "sample",
    "solve",
    "solve_recycled",
]
__version__: str

_Path: TypeAlias = str | bytes | PathLike[str] | PathLike[bytes]
_Text: TypeAlias = str | Buffer
_Side: TypeAlias = Literal["a", "b", "solo"]
_Encoding: TypeAlias = Literal["raw", "hex", "base64", "etsi014"]
_Message: TypeAlias = int | list[int] | tuple[int, ...] | Buffer
_Numbers: TypeAlias = int | Sequence[int] | Buffer
_Playable: TypeAlias = Family | CustomFamily | Mac

def bound(scheme: str = "poly189", max_size: int | None = None) -> Fraction: ...
def generate_key(
    scheme: str = "poly189", max_size: int | None = None
) -> tuple[TagKey, VerifyKey]: ...

@final
class TagKey:
    @staticmethod
    def hazmat_from_bytes(secret: Buffer, scheme: str = "poly189") -> TagKey: ...
    def tag(self, message: Buffer) -> bytes: ...
    def __reduce__(self) -> NoReturn: ...

@final
class VerifyKey:
    def __new__(cls, secret: Buffer, scheme: str = "poly189") -> Self: ...
    def to_bytes(self) -> bytes: ...
    def verify(self, message: Buffer, tag: Buffer) -> None: ...
    def __reduce__(self) -> NoReturn: ...

@final
class Book:
    def __new__(cls, path: _Path, *, state_folder: _Path | None = None) -> Self: ...
    @staticmethod
    def generate_solo(
        path: _Path,
        tags: int,
        *,
        scheme: str = "poly189",
        max_size: int | None = None,
        recycle: bool = False,
        state_folder: _Path | None = None,
    ) -> Book: ...
    @staticmethod
    def generate_pair(
        a: _Path,
        b: _Path,
        tags: int,
        *,
        scheme: str = "poly189",
        max_size: int | None = None,
        recycle: bool = False,
        state_folder: _Path | None = None,
    ) -> tuple[Book, Book]: ...
    @staticmethod
    def from_material(
        path: _Path,
        side: _Side,
        material: Buffer,
        *,
        encoding: _Encoding = "raw",
        expect: str | None = None,
        scheme: str = "poly189",
        max_size: int | None = None,
        recycle: bool = False,
        state_folder: _Path | None = None,
    ) -> Book: ...
    @property
    def path(self) -> Path: ...
    @property
    def id(self) -> str: ...
    @property
    def side(self) -> _Side: ...
    @property
    def bound(self) -> Fraction: ...
    @property
    def tags_checked(self) -> int: ...
    def tag(self, name: _Text, content: Buffer) -> str: ...
    def verify(
        self, name: _Text, content: Buffer, record: _Text, *, once: bool = False
    ) -> Verified: ...
    def tag_path(
        self,
        path: _Path,
        *,
        output: _Path | None = None,
        name: _Text | None = None,
        force: bool = False,
        exclude: Sequence[_Text] | None = None,
        update: bool = False,
        accept: Sequence[_Path] | None = None,
        after: int | None = None,
        threads: int | None = None,
    ) -> Tagged: ...
    def verify_path(
        self,
        path: _Path,
        *,
        tag_file: _Path | None = None,
        name: _Text | None = None,
        once: bool = False,
        after: int | None = None,
        only: Sequence[_Path] | None = None,
        allow_new: bool = False,
        threads: int | None = None,
    ) -> Verified: ...
    def refill(
        self,
        batch: int,
        material: Buffer,
        *,
        encoding: _Encoding = "raw",
        expect: str | None = None,
        replace: str | None = None,
    ) -> Batch: ...
    def refill_generated(self, tags: int) -> Batch: ...
    def skip_to(self, key: int) -> None: ...
    def status(self) -> Status: ...
    def __reduce__(self) -> NoReturn: ...

@final
class Session:
    @staticmethod
    def connect(
        book: Book,
        *,
        name: _Text | None = None,
        provisional: bool = False,
        top_ups: bool = False,
        keep: int = 0,
        max_message: int | None = None,
    ) -> Session: ...
    @staticmethod
    def accept(
        book: Book,
        *,
        name: _Text | None = None,
        provisional: bool = False,
        top_ups: bool = False,
        keep: int = 0,
        max_message: int | None = None,
    ) -> Session: ...
    @property
    def established(self) -> bool: ...
    @property
    def max_message(self) -> int: ...
    @property
    def peer_batches(self) -> tuple[int, str] | None: ...
    @property
    def counts(self) -> Counts: ...
    def feed(self, data: Buffer) -> None: ...
    def receive(self) -> bytes | Unverified | Signal | None: ...
    def take_output(self) -> bytes: ...
    def close_input(self) -> None: ...
    def send(self, message: Buffer) -> None: ...
    def send_provisional(self, part: Buffer) -> None: ...
    def begin_confirm(self) -> None: ...
    def confirm(self) -> None: ...
    def end(self) -> None: ...
    def finish(self) -> None: ...
    def top_up(self, material: Buffer) -> None: ...
    def reserve(self, keys: int) -> int: ...
    def __reduce__(self) -> NoReturn: ...

@final
class Connection:
    @staticmethod
    def connect(
        book: Book,
        socket: socket.socket,
        *,
        name: _Text | None = None,
        provisional: bool = False,
        top_ups: bool = False,
        keep: int = 0,
        max_message: int | None = None,
    ) -> Connection: ...
    @staticmethod
    def accept(
        book: Book,
        socket: socket.socket,
        *,
        name: _Text | None = None,
        provisional: bool = False,
        top_ups: bool = False,
        keep: int = 0,
        max_message: int | None = None,
    ) -> Connection: ...
    @property
    def max_message(self) -> int: ...
    @property
    def peer_batches(self) -> tuple[int, str] | None: ...
    @property
    def counts(self) -> Counts: ...
    def send(self, message: Buffer) -> None: ...
    def send_provisional(self, part: Buffer) -> None: ...
    def receive(self) -> bytes | Unverified | Signal: ...
    def begin_confirm(self) -> None: ...
    def confirm(self) -> None: ...
    def end(self) -> None: ...
    def finish(self) -> None: ...
    def top_up(self, material: Buffer) -> None: ...
    def reserve(self, keys: int) -> int: ...
    def __reduce__(self) -> NoReturn: ...

@final
class Mac:
    def __new__(
        cls,
        family: str | CustomFamily | Family,
        prime: int | None = None,
        *,
        length: int | None = None,
        max_bytes: int | None = None,
        range: int | None = None,
    ) -> Self: ...
    @property
    def bound(self) -> Fraction: ...
    @property
    def length(self) -> int: ...
    @property
    def max_bytes(self) -> int: ...
    def hash(self, key: _Numbers, message: _Message) -> int: ...
    def hazmat_key(self, elements: _Numbers) -> tuple[MacTagKey, MacVerifyKey]: ...
    def generate_key(self) -> tuple[MacTagKey, MacVerifyKey]: ...
    def verify_key(self, secret: Buffer) -> MacVerifyKey: ...
    def hazmat_tag_key(self, secret: Buffer) -> MacTagKey: ...

@final
class MacTagKey:
    def tag(self, message: _Message) -> int: ...
    def hazmat_elements(self) -> tuple[int, ...]: ...
    def into_bytes(self) -> bytes: ...
    def __reduce__(self) -> NoReturn: ...

@final
class MacVerifyKey:
    def verify(self, message: _Message, tag: int) -> None: ...
    def hazmat_elements(self) -> tuple[int, ...]: ...
    def to_bytes(self) -> bytes: ...
    def __reduce__(self) -> NoReturn: ...

@final
class Family:
    def __new__(
        cls, name: str, modulus: int | None = None, *, range: int | None = None, length: int = 1
    ) -> Self: ...
    @property
    def bound(self) -> Fraction: ...
    @property
    def collision_bound(self) -> Fraction: ...
    def hash(self, key: _Numbers, message: _Numbers) -> int: ...

def audit(family: _Playable, *, threads: int | None = None) -> Audit: ...
def solve(family: _Playable, *, tags: int = 1, threads: int | None = None) -> Solution: ...
def sample(
    family: _Playable,
    trials: int = 100000,
    *,
    forger: Forger | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Sample: ...
def attack(
    scheme: str,
    kind: str = "guess",
    trials: int = 100000,
    *,
    seed: int = 0,
    threads: int | None = None,
) -> Sample: ...
def reuse_key(
    family: _Playable, trials: int = 100000, *, seed: int = 0, threads: int | None = None
) -> Sample: ...
def solve_recycled(family: _Playable, tags: int, *, reuse_pad: bool = False) -> Fraction: ...
def _hash(family: _Playable, key: _Numbers, message: _Numbers) -> int: ...
def _bars(label: str, values: list[str], columns: dict[str, list[float]]) -> str: ...
