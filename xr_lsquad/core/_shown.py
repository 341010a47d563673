"""How an error message shows a value that the user gave, which may be a whole array."""

from typing import Any

import numpy as np

#: A list is shown whole up to this many items, and any other text up to this many characters.
_ITEMS, _CHARACTERS = 12, 80


def shown(value: Any) -> str:
    """`repr(value)` if that is short, and otherwise a summary on one line. It computes nothing."""
    if isinstance(value, list | tuple):
        items = [shown(item) for item in value[:_ITEMS]]
        if len(value) > _ITEMS or (len(value) > 3 and sum(map(len, items)) > 2 * _CHARACTERS):
            items[3:] = [f"... and {len(value) - 3:,} more"]
        text = ", ".join(items)
        return f"[{text}]" if isinstance(value, list) else f"({text}{',' * (len(value) == 1)})"
    is_array = hasattr(value, "shape") and not isinstance(value, np.generic | type)
    if is_array and (value.shape or hasattr(value, "dims") or hasattr(value, "dask")):
        return f"<{type(value).__name__} of shape {tuple(value.shape)}>"
    text = " ".join(line.strip() for line in repr(value).splitlines())
    return text if len(text) <= _CHARACTERS else f"{text[: _CHARACTERS - 3]}..."
