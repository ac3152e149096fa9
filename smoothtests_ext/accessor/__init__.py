"""This package registers ``df.smoothtest``, which runs the tests on long-format frames."""

from typing import Any

import pandas as pd

from ..data.other_frames import held_frame
from .averages import AverageMethods
from .several import SeveralArmMethods
from .subgroups import SubgroupMethods
from .survival import SurvivalMethods
from .tables import TableAccessor
from .two_groups import TwoGroupMethods


@pd.api.extensions.register_dataframe_accessor("smoothtest")
class SmoothTestAccessor(
    TwoGroupMethods,
    AverageMethods,
    SurvivalMethods,
    SubgroupMethods,
    SeveralArmMethods,
    TableAccessor,
):
    """This accessor, which ``df.smoothtest`` gives you, compares groups in a long-format frame.

    The class also takes a Polars frame, or an Arrow table or stream. Call it on a pandas frame to
    have a type checker see the calls.

    Examples
    --------
    >>> import pandas as pd, smoothtests_ext
    >>> df = pd.DataFrame({"arm": [*"aaaaabbbbb"], "y": [1, 2, 3, 4, 6, 5, 7, 8, 9, 12]})
    >>> df.smoothtest.median("y", by="arm").estimate
    5.0
    """

    def __init__(self, frame: Any) -> None:
        super().__init__(held_frame(frame))
