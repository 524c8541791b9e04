"""Exceptions. None of them holds a byte of a key."""

from pathlib import Path


class Error(Exception):
    """A call that did not succeed."""

    __module__ = "otmac"

    reason: str
    """Exactly why, such as `no_keys_left`. Unlike the wording, it never changes."""
    hint: str | None
    """The next step, if there is one."""
    took_effect: bool
    """Whether a tag may be used up, or a batch added, so that the call cannot just be repeated."""
    differences: dict[Path, str]
    """For a tree, each path that is `changed`, `missing`, `new` or `excluded`."""

    def __init__(self, message: str, reason: str = "", hint: str | None = None) -> None:
        super().__init__(message)
        self.reason = reason
        self.hint = hint
        self.took_effect = False
        self.differences = {}


class NotAuthentic(Error):
    """The content, its name or its tag is wrong, or a session was cut."""

    __module__ = "otmac"


class AlreadyUsed(NotAuthentic):
    """The tag's key was accepted before, so this is a replay or a repeat."""

    __module__ = "otmac"


class Pending(Error):
    """The peer has not agreed yet. Carry the session's bytes, and make the same call again."""

    __module__ = "otmac"
