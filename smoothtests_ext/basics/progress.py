"""This module shows the progress bar of long runs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np

from .errors import SmoothTestError, quote

_QUIET_SECONDS = 2.0

Progress = Literal["auto"] | bool
Advance = Callable[[int], object]


@contextmanager
def progress_bar(progress: Progress, total: int, unit: str) -> Iterator[Advance]:
    """Yield a function that advances the progress bar.

    With "auto" the bar appears only in a long run.
    """
    progress = bool(progress) if isinstance(progress, np.bool_) else progress
    if not (isinstance(progress, bool) or (isinstance(progress, str) and progress == "auto")):
        raise SmoothTestError(f"progress must be 'auto', True or False, not {quote(progress)}.")
    if progress is False or sys.stderr is None:
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit, delay=0 if progress is True else _QUIET_SECONDS) as bar:
        yield bar.update
