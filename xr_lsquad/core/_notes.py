"""The package's warnings.

Low layers collect notes instead of warning. That lets one call warn once however many columns
and threads it has, and lets a cached rule warn again.
"""

import inspect
import warnings
from pathlib import Path
from typing import TypeAlias

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


class StabilityWarning(UserWarning):
    """The rule can amplify errors in the data by more than the paper's limit, ``kappa <= 2 K``."""


class ExactnessWarning(UserWarning):
    """The rule misses its moments, or the moments of ``weight`` did not converge."""


Notes: TypeAlias = dict[type[Warning], str]


def emit(notes: Notes) -> None:
    """Issue each note as a warning that points at the caller's own line."""
    if not notes:
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for category, message in notes.items():
        warnings.warn(message, category, stacklevel=level)
