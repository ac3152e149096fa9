"""``df.smoothtest``: the tests on long-format pandas frames."""

import pandas as pd

from .several import SeveralArmMethods
from .subgroups import SubgroupMethods
from .survival import SurvivalMethods
from .tables import TableAccessor
from .two_groups import TwoGroupMethods


@pd.api.extensions.register_dataframe_accessor("smoothtest")
class SmoothTestAccessor(
    TwoGroupMethods, SurvivalMethods, SubgroupMethods, SeveralArmMethods, TableAccessor
):
    """Group comparisons on a long-format frame, which ``df.smoothtest`` gives you.

    Call the class on a frame to have a type checker see the calls.

    Examples
    --------
    >>> import pandas as pd, smoothtests_ext
    >>> df = pd.DataFrame({"arm": [*"aaaaabbbbb"], "y": [1, 2, 3, 4, 6, 5, 7, 8, 9, 12]})
    >>> df.smoothtest.median("y", by="arm").estimate
    5.0
    """
