"""The keys of members, managers and aggregators."""

import os
import weakref
from typing import Self

from ._native import call, library, text

PathLike = str | os.PathLike[str]


class Key:
    """Make one with `generate`, `load` or `load_public`. Its secret stays in the library."""

    def __init__(self, handle: int) -> None:
        self._as_parameter_ = handle
        weakref.finalize(self, library.rbk_key_free, handle)

    @classmethod
    def generate(cls, path: PathLike) -> Self:
        """Writes a private key to `path` and its public key to `path`.pub. Replaces neither."""
        return cls(call("key_generate", text(path)))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return cls(call("key_read_private", text(path)))

    @classmethod
    def load_public(cls, path: PathLike) -> Self:
        return cls(call("key_read_public", text(path)))

    @property
    def public(self) -> str:
        """In hexadecimal, as a task's roster shows it."""
        return str(library.rbk_key_text(self).decode())

    def __repr__(self) -> str:
        return f"<roundbook.Key {self.public}>"

    def __reduce__(self) -> str:
        raise TypeError("a Key cannot be copied or pickled; pass its file's path")
