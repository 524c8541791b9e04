"""What to write in order to put a family or a forger of your own in a game."""

import builtins
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from numbers import Rational
from typing import Any, Protocol

from ._native import _hash


@dataclass(frozen=True)
class _Hash:
    """Checks a key and a message, as `Family.hash` does, and gives them to `function` as tuples."""

    function: Callable[[Any, Any], int]
    family: "CustomFamily" = field(compare=False, repr=False)

    def __call__(self, key: Any, message: Any) -> int:
        return _hash(self.family, key, message)


@dataclass(frozen=True)
class CustomFamily:
    """A hash family that is written in Python."""

    hash: Callable[[Any, Any], int]
    """The hash of a key and a message. Yours gets two tuples, and must depend on nothing else."""
    _: KW_ONLY
    key_values: Sequence[builtins.range]
    """For each element of a key, the values that it is drawn from, uniformly."""
    message_values: int
    """Each element of a message is below this."""
    range: int
    """m: every hash is below this."""
    length: int = 1
    """The elements in a message."""
    bound: Fraction | None = None
    """The forgery bound that it claims, if not 1/m."""
    name: str = "custom"
    """For the title of a plot."""

    def __post_init__(self) -> None:
        # The float 1/7 is less than a seventh, so a sound family would seem to break it.
        if not isinstance(self.bound, Rational | None):
            raise TypeError(f"a bound must be exact, as Fraction(1, 7) is, and not {self.bound!r}")
        function = self.hash.function if isinstance(self.hash, _Hash) else self.hash
        object.__setattr__(self, "hash", _Hash(function, self))


class Forger(Protocol):
    """One side of a sampled game. It is called from one thread, trial after trial."""

    def ask(self) -> int | Sequence[int]:
        """The message whose tag it wants to see."""

    def forge(self, message: tuple[int, ...], tag: int, /) -> tuple[int | Sequence[int], int]:
        """Having seen that `message` has `tag`, another message and its tag."""
