"""This module defines the base class that holds the frame for every part of the accessor."""

from collections.abc import Hashable
from typing import Any

from ..analysis.common.keywords import Keywords
from ..analysis.two_groups.from_input import compare_two
from ..data.other_frames import as_pandas
from ..data.roles import ColumnArguments
from ..results.single import CatalogEntry, Result_co


class FrameHolder:
    """A frame holder keeps the user's frame, and each part of the accessor adds methods to it."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    def __repr__(self) -> str:
        methods = {
            name: (method.__doc__ or "").split("\n")[0]
            for owner in type(self).__mro__
            for name, method in vars(owner).items()
            if not name.startswith("_")
        }
        lines = [f"  {name:<15} {purpose}" for name, purpose in methods.items()]
        return "\n".join(["df.smoothtest.<method>(value, by, ...), where <method> is", *lines])

    def _two_groups(
        self,
        entry: CatalogEntry[Result_co],
        columns: ColumnArguments,
        reference: Hashable,
        keywords: Keywords,
    ) -> Result_co:
        frame, columns = as_pandas(self._frame, columns.for_test(entry.test))
        comparison = compare_two(frame, entry.test, columns, reference, keywords)
        return entry.present(comparison)
