"""This package carries the example data, and loads them."""

from importlib import resources
from typing import Literal, get_args

import pandas as pd

from ..basics import checks

DatasetName = Literal[
    "anorexia",
    "channing",
    "colon",
    "infections",
    "leukemia",
    "mgus",
    "morley",
    "penguins",
    "ratpups",
    "schools",
    "toothgrowth",
    "veteran",
]


def load_dataset(name: DatasetName) -> pd.DataFrame:
    """Return a fresh copy of an example data set.

    Nothing is downloaded.

    Parameters
    ----------
    name : str
        "anorexia", "channing", "colon", "infections", "leukemia", "mgus", "morley", "penguins",
        "ratpups", "schools", "toothgrowth" or "veteran".

    Returns
    -------
    pandas.DataFrame
        Its ``attrs`` hold a "description", and the "credit" to cite.

    Examples
    --------
    >>> from smoothtests_ext import load_dataset
    >>> teeth = load_dataset("toothgrowth")
    >>> teeth.shape, teeth.attrs["credit"]
    ((60, 3), "Crampton 1947, through R's datasets")
    """
    checks.choice("name", name, get_args(DatasetName))
    folder = resources.files(__name__)
    with (folder / f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file)
    credits = (folder / "CREDITS.md").read_text("utf-8").splitlines()
    row = next(line for line in credits if line.startswith(f"| `{name}`"))
    _, description, credit = row.strip("| ").split(" | ")
    frame.attrs = {"description": description, "credit": credit}
    return frame
