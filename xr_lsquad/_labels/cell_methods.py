"""CF's `cell_methods`: the list of what has been done to a variable along each dimension."""

import re
from collections.abc import Collection
from typing import NamedTuple

# "lat: lon: mean where sea (interval: 1 degree)". A colon within brackets starts no entry.
_ENTRY = re.compile(r"((?:[^\s:()]+:\s*)+)((?:\([^)]*\)|[^\s:()]+(?![^\s()]*:)|\s)*)")


class Entry(NamedTuple):
    """A method, such as "mean where sea", and the dimensions that it was applied along."""

    names: list[str]
    phrase: str

    @property
    def plain(self) -> str:
        """The phrase without its comment."""
        return self.phrase.partition("(")[0].strip().lower()


def _entries(text: object) -> list[Entry]:
    found = _ENTRY.findall(text) if isinstance(text, str) else []
    return [Entry(names.replace(":", " ").split(), phrase.strip()) for names, phrase in found]


def last_method(text: object, names: Collection[str]) -> str | None:
    """The method, such as "mean", that was last applied along a dimension with one of `names`."""
    own = [entry for entry in _entries(text) if set(entry.names) & set(names)]
    return own[-1].plain.partition(" ")[0] if own else None


def after(text: object, names: Collection[str], done: str | None) -> str:
    """Add the entries `done` to `text`, for the dimension that has one of these `names`.

    They replace "point" and a plain "mean", and follow any other method, as in a mean of maxima.
    If CF has no word for what was done, `done` is None and the dimension's entries are removed.
    """
    entries = _entries(text)
    own = [entry for entry in entries if set(entry.names) & set(names)]
    if own and any(done == f"{name}: {own[-1].plain}" for name in own[-1].names):
        return str(text)
    superseded = own if done is None else []
    if own and own[-1].plain == "sum" and done is not None and ": sum within " in done:
        superseded.append(own.pop())
    while own and own[-1].plain in ("point", "mean") and done is not None:
        superseded.append(own.pop())
    words = []
    for entry in entries:
        gone = any(entry is other for other in superseded)
        if left := [name for name in entry.names if not (gone and name in names)]:
            words += [*(f"{name}:" for name in left), entry.phrase]
    return " ".join([*words, done] if done else words)
