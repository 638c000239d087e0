"""A policy as the user types it: NAME, NAME:METHOD, NAME:METHOD=SOURCE or NAME=SOURCE:METHOD."""

import os
from pathlib import Path
from typing import NamedTuple, Self

from smallcell_baselines.policies.own_code import is_code
from smallcell_env.toolkit import CLUSTERING_METHODS, unknown_name

METHODS = ("none", *CLUSTERING_METHODS)


class TypedPolicy(NamedTuple):
    name: str  # a baseline's, or a label of the user's choice
    method: str | None = None  # of clustering
    source: str | None = None  # the path of a model or of options, or FILE.py:CLASS

    @classmethod
    def read(cls, text: str) -> Self:
        head, equals, source = text.partition("=")
        name, colon, method = head.partition(":")
        path, has_suffix, suffix = source.rpartition(":")
        if not colon and has_suffix and suffix in METHODS and not Path(source).exists():
            return cls(name, suffix, path)
        return cls(name, method if colon else None, source if equals else None)

    def __str__(self) -> str:
        return self.head if self.source is None else f"{self.head}={self.source}"

    @property
    def head(self) -> str:
        """NAME or NAME:METHOD."""
        return self.name if self.method is None else f"{self.name}:{self.method}"

    @property
    def is_code(self) -> bool:
        return is_code(self.source or "")

    @property
    def path(self) -> Path:
        """The file or folder of its source."""
        source = self.source or ""
        return Path(source.rpartition(":")[0] if self.is_code else source).expanduser()

    def runs(self) -> list[Self]:
        """Its training runs: LABEL=A+B stands for LABEL=A and LABEL=B."""
        if self.method not in (None, *METHODS):
            if self.source is None and is_code(self.head) and "." in self.name:
                raise ValueError(f"give your policy a label, as in mine={self}")
            raise unknown_name("clustering method", self.method, METHODS)
        sources = (self.source or "").split("+")
        # Unlike `Path.exists`, this one is false for a name that is too long.
        if len(sources) == 1 or any(map(os.path.exists, (f"{self.path}", f"{self.path}.zip"))):
            return [self]
        if len(set(sources)) < len(sources):
            raise ValueError(f"{self} has the same run twice")
        return [self._replace(source=source) for source in sources]
