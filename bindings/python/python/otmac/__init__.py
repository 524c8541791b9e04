"""One-time message authentication, with forgery bounds that hold against unlimited computing power.

>>> import otmac
>>> tag_key, verify_key = otmac.generate_key()
>>> verify_key.verify(b"pay 10", tag_key.tag(b"pay 10"))  # raises unless it is authentic

The bounds need keys that are truly random, secret and used once. Nobody has audited this code.
"""

from ._asyncio import AsyncConnection
from ._custom import CustomFamily, Forger
from ._errors import AlreadyUsed, Error, NotAuthentic, Pending
from ._native import (
    Book,
    Connection,
    Family,
    Mac,
    MacTagKey,
    MacVerifyKey,
    Session,
    TagKey,
    VerifyKey,
    __version__,
    attack,
    audit,
    bound,
    generate_key,
    reuse_key,
    sample,
    solve,
    solve_recycled,
)
from ._results import (
    Audit,
    Batch,
    Counts,
    Move,
    Sample,
    Signal,
    Solution,
    Status,
    Sweep,
    Tagged,
    Unverified,
    Verified,
)
from ._sweep import sweep

__all__ = [
    "AlreadyUsed",
    "AsyncConnection",
    "Audit",
    "Batch",
    "Book",
    "Connection",
    "Counts",
    "CustomFamily",
    "Error",
    "Family",
    "Forger",
    "Mac",
    "MacTagKey",
    "MacVerifyKey",
    "Move",
    "NotAuthentic",
    "Pending",
    "Sample",
    "Session",
    "Signal",
    "Solution",
    "Status",
    "Sweep",
    "TagKey",
    "Tagged",
    "Unverified",
    "Verified",
    "VerifyKey",
    "__version__",
    "attack",
    "audit",
    "bound",
    "generate_key",
    "reuse_key",
    "sample",
    "solve",
    "solve_recycled",
    "sweep",
]
