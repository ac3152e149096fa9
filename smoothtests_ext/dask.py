"""Importing this module registers ``ddf.smoothtest.compare`` on Dask frames.

Labels are coded once for the whole frame, Dask's shuffle brings each `per` group into one
partition, and the partitions run the code that pandas frames run. Only distinct labels and
finished rows reach the client. One group must fit in one worker.

Examples
--------
>>> import dask.dataframe as dd, pandas as pd, smoothtests_ext.dask
>>> df = pd.DataFrame({"site": [1, 2] * 12, "arm": ["a"] * 12 + ["b"] * 12, "y": range(24)})
>>> table = dd.from_pandas(df, npartitions=3).smoothtest.compare("y", by="arm", per="site")
>>> table.pvalue.round(4).tolist()
[0.0022, 0.0022]
"""

from typing import NoReturn

try:
    from dask.dataframe.extensions import register_dataframe_accessor
except ImportError as error:
    raise ImportError(
        "smoothtests_ext.dask needs Dask. Install the extra: pip install 'smoothtests-ext[dask]', "
        "or from a clone pip install '.[dask]'."
    ) from error

from .accessor.tables import TableAccessor
from .analysis.tables.dask_table import table_of_partitions
from .analysis.tables.table import Table
from .analysis.tables.table_plan import TableRequest
from .data.roles import ColumnArguments

__all__: list[str] = []


@register_dataframe_accessor("smoothtest")
class DaskAccessor(TableAccessor):
    """This accessor makes tables of smoothed tests on a Dask frame.

    `compare` needs ``per=``, and computes at once.
    """

    def _compare(self, columns: ColumnArguments, request: TableRequest) -> Table:
        return table_of_partitions(self._frame, columns, request)

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"A Dask frame has no smoothtest.{name}. Use smoothtest.compare with per= and test=, "
            "or call .compute() on the columns that you need."
        )
