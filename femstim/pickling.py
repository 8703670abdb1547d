"""Pickles that leave out what can be computed again."""

from dataclasses import fields
from typing import Any


def without_caches(value: Any) -> dict[str, Any]:
    """The ``__getstate__`` of a dataclass whose cached properties are large, or cannot be pickled."""
    return {each.name: getattr(value, each.name) for each in fields(value) if each.init}
