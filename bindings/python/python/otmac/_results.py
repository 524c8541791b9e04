"""What calls return. Later releases may add fields, so read these and do not build them."""

import enum
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path


@dataclass(slots=True)
class Verified:
    """What a successful verification has established."""

    key: int
    """The key's number. A sender's keys only rise, so this orders its messages."""
    last_key: int
    """The highest key that the tag took: a tree takes one more for each entry."""
    name: bytes
    partial: bool
    """Whether only some paths of a tree were checked, or new files were allowed in it."""
    differences: dict[Path, str]
    """The new files that were allowed."""
    excluded: int
    """How many names a tree's patterns left out. A folder counts as one."""


@dataclass(frozen=True)
class Tagged:
    """A file or a tree that was tagged."""

    output: Path
    key: int
    last_key: int
    entries: int | None
    """For a directory, how many files and links its manifest lists."""
    kept: int
    """How many of those an update kept with their old tags."""
    written: bool
    """False only if an update found nothing to do."""
    differences: dict[Path, str]
    """What an update found."""
    excluded: int
    """How many names a tree's patterns left out. A folder counts as one."""


@dataclass(frozen=True)
class Batch:
    """Keys that were added to a book together."""

    number: int
    id: str
    fingerprint: str
    """It is public, and the same at both ends if their material and options were."""
    keys: range


@dataclass(frozen=True)
class Status:
    """How far a book has been used."""

    batches: list[Batch]
    keys: int
    """Keys in each direction, used or not."""
    next_key: int
    left_to_tag: int
    left_to_verify: int
    needs_skip: bool
    """Whether the book refuses to tag until `skip_to` is called."""
    watermark: int
    """One more than the highest of the peer's keys that a session verified or a call accepted."""
    bytes_per_tag: int
    """Bytes of material for one more tag in each direction."""
    bytes_per_batch: int
    """Bytes of material that each batch takes besides."""


@dataclass(frozen=True)
class Counts:
    """What a session has cost so far."""

    keys_spent: int
    """Keys that the book has spent on it, used or not."""
    records_sent: int
    """Records that it has begun, each with one key."""
    records_checked: int
    """Records of the peer's whose tags it has checked, apart from the hello."""
    keys_left: int
    """Keys that it could still tag with, as of its latest lease."""
    top_up_keys_left: int
    """How many of those are keys of top-ups."""


class Signal(enum.Enum):
    """What a session's peer can say besides data."""

    CONFIRM = "confirm"
    """It asks to confirm the round, and sends no more until this end has confirmed too."""
    TOP_UP = "top_up"
    """It has offered or answered a top-up, so call `top_up` with this end's bytes."""
    END = "end"
    """It has sent its last message."""


@dataclass(frozen=True)
class Unverified:
    """A provisional part. The peer's next message, or a confirmation, vouches for it."""

    unverified_bytes: bytes
    """A forger may have written these. Do nothing final, and disclose nothing, because of them."""


@dataclass(frozen=True)
class Audit:
    """A family's worst probabilities, over all keys and pairs of different messages."""

    kind: str
    """The strongest name that it has earned, such as `universal`."""
    collision: Fraction
    """The greatest Pr[h(x) = h(y)]."""
    collision_messages: tuple[tuple[int, ...], tuple[int, ...]]
    joint: Fraction
    """The greatest Pr[h(x) = q and h(y) = r]."""
    joint_messages: tuple[tuple[int, ...], tuple[int, ...]]
    joint_hashes: tuple[int, int]


@dataclass(frozen=True)
class Move:
    """The best answer to the tag that was seen, and its chance given that tag."""

    seen: int
    message: tuple[int, ...]
    tag: int
    success: Fraction


@dataclass(frozen=True)
class _Plotted:
    svg: str = field(repr=False, compare=False)
    """The game's plot. A notebook shows it by itself."""

    def _repr_svg_(self) -> str:
        return self.svg


@dataclass(frozen=True)
class Solution(_Plotted):
    """The best possible forger, and how often it wins."""

    success: Fraction
    bound: Fraction
    holds: bool
    """Whether no forger beats the bound."""
    earlier: list[tuple[tuple[int, ...], int]]
    """With several tags: each message but the last that it asks for in one game, and its tag."""
    message: tuple[int, ...]
    """The message whose tag it then asks for."""
    moves: list[Move] = field(repr=False)


@dataclass(frozen=True)
class Sample(_Plotted):
    """The result of a sampled game."""

    trials: int
    wins: int
    rate: Fraction
    lower_limit: float
    """The Clopper-Pearson limits on the true rate, each at error 10^-6."""
    upper_limit: float
    bound: Fraction
    holds: bool
    """True unless the lower limit lies above the bound. That is evidence, not proof."""
    conclusive: bool
    """Whether the bound is beaten, or else a rate of twice the bound is ruled out."""
    columns: dict[str, list[float]] = field(repr=False, compare=False)
    """`trials`, `wins`, `rate`, `lower_limit` and `upper_limit` along the way, as plain lists."""


@dataclass(frozen=True)
class Sweep(_Plotted):
    """One game for each of several values."""

    games: list[Solution | Sample] = field(repr=False)
    columns: dict[str, list[float]]
    """`value`, `success` and `bound`, and the two limits of sampled games, as plain lists."""
