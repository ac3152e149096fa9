"""This module holds the parameter descriptions that several public functions share."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_PARTS = {
    "by": """\
by : column label or Series
    The column or index level that holds the groups' labels. A Series is aligned by index.""",
    "reference": """\
reference : label, optional
    The group that the other is compared with. By default the first category present, or else
    the first label in sorted order. A one-sided test without it warns.""",
    "strata": """\
strata : column label or list of them, optional
    Makes one test in which labels are compared within strata only.""",
    "subject": """\
subject : column label, optional
    For repeated measures: who or what each row belongs to. A subject that lacks a label is
    dropped and counted; one that has a label twice is an error.""",
    "cluster": """\
cluster : column label, optional
    For rows that share a litter, a donor or a user. A cluster may hold one label or several, and
    ids are matched across labels. In the median and Wilcoxon tests each cluster counts the same; in
    all others, each row.""",
    "covariates": """\
covariates : column label or list of them, optional
    Numbers, ordered levels or nominal labels to adjust for, such as a baseline. They must precede
    the treatment. A row that lacks one is dropped and counted.""",
    "paired": """\
sample, reference : 1-D array_like
    Matched by position. Without `reference`, `sample` holds the differences, or the ratios.
method : {"auto", "exact", "monte-carlo", "asymptotic"}
    "auto" gives the tail over all changes of sign: exactly where that is cheap.
kernel : str or SymmetricKernel
    Sign test: "laplace". Signed-rank test: those of the rank-sum test.
bandwidth : {"auto", "published"}, float or Timedelta
    "auto" scales with the differences.
n_resamples : int, optional
    For "monte-carlo" (default 9999).""",
    "event": """\
event : column label or Series, optional
    For right-censored times: true where the event was observed. A Series such as
    ``df["status"] == 2`` is aligned by index.""",
    "competing": """\
competing : column label or Series, optional
    True where another event, such as a death, ended the time and ruled the event out.""",
    "no-competing": """\
competing : column label or Series, optional
    Refused, with the tests that can allow for competing events.""",
    "weights": """\
weights : column label, optional
    Sampling or propensity weights, on any scale, which are taken as known. A weight of 0 leaves
    its row out.
freq_weights : column label, optional
    How many equal rows each row stands for, as in a histogram.""",
    "entry": """\
entry : column label, optional
    When each row came under observation, on the scale of the times. It is at risk only after that.
    With `cluster`, a patient may have several rows of start and stop times.""",
    "model": """\
model : {"cox"}, optional
    For the log-rank test: give the ratio, interval and p of the Cox model with the covariates.""",
    "alternative": """\
alternative : {"two-sided", "greater", "less"}
    "greater" means that the compared group is larger, or lives longer. statsmodels' "larger"
    and "smaller" work too.""",
    "options": """\
method : {"auto", "exact", "monte-carlo", "asymptotic", "published"}
    How the p-value is found. "auto" gives the permutation tail: exactly where that is cheap,
    and otherwise by a close approximation. "published" is the paper's normal approximation.
    Where censoring matters, only "auto" and "asymptotic" are valid.
kernel : str, OneSidedKernel or SymmetricKernel
    Median test: "monotone" (default), "exponential" (default for "published"), "linear",
    "quadratic-plus", "quadratic-minus", "third-order", and "symmetric", which reads both sides
    of the median. Wilcoxon test: "epanechnikov" (default), "uniform", "biweight", "fourth-order".
bandwidth : {"auto", "published", "bootstrap"}, float or Timedelta
    "auto" scales with the data; "published" ignores their unit. "bootstrap" implies
    ``method="published"``.
n_resamples : int, optional
    For "monte-carlo" (default 9999, at most 100 million) and "bootstrap" (default 1000, at
    most a million).""",
    "scale": """\
null_shift : float or Timedelta
    The shift under the null. It is taken off the compared group first.
scale : {"difference", "ratio"}
    "ratio" tests logarithms. Estimates, intervals, `null_shift`, bounds and planned shifts are
    then ratios, and 0 as `null_shift` still means no effect. Zeros rank lowest.""",
    "q": """\
q : float
    For the quantile test: a probability, as in pandas. 0.5, the default, is the median.""",
    "form": """\
method : {"auto", "asymptotic"}
    The C² test, or the classical t form of ``scipy.stats.brunnermunzel``.""",
    "log-rank": """\
method : {"auto", "asymptotic"}
    A permutation tail that allows for unequal censoring, with a profile-likelihood interval; or
    the normal tail and Wald's interval, as R's ``survdiff`` and ``coxph`` give them.""",
    "horizon": """\
horizon : float or Timedelta
    For a restricted mean or a proportion: the time up to which it counts. Choose it before seeing
    the curves. Every group must be followed that long.""",
    "rates": """\
scale : {"difference", "ratio"}
    Of the two proportions.
method : {"auto", "asymptotic"}
    The score test with a correction for skewness; or Miettinen and Nurminen's, without.""",
    "means": """\
scale : {"difference", "ratio"}
    Of the two means. A ratio needs both to be positive.
method : {"auto", "asymptotic"}
    Welch's test with a guard against skewness; or without, as SciPy has it.""",
    "areas": """\
scale : {"difference", "ratio"}
    Of the two restricted means.
method : {"auto", "asymptotic"}
    A t tail that holds with few events; or the normal tail with Greenwood's variance.""",
    "ties": """\
ties : {"split", "above", "below"}
    For the median test: values equal to the pooled median share what the lower half lacks,
    or count as above it, or as below it.""",
    "reading": """\
alpha : float
    The default level of intervals and power, and the level that "bootstrap" aims at.
nan_policy : {"omit", "raise"}
    Rows with something missing are left out and counted, or are an error.""",
    "rng": """\
rng : int or numpy.random.Generator, optional
    The seed for "monte-carlo" and "bootstrap".""",
    "table": """\
per : column label or list of them, optional
    Makes separate comparisons for each combination of these columns.
pairs : list of (group, reference), or "rest", optional
    The comparisons to make, in place of `reference`. With "rest", each label meets all others.
p_adjust : str or None
    A method of ``statsmodels.stats.multitest.multipletests``, or None or "none".
family : {"table", "per"}
    Adjust over the whole table, or inside each `per` group.
conf_int : bool
    Add the estimate and its interval, which take some fifty tests a row.""",
    "test": """\
test : {"median", "wilcoxon", "quantile", "brunner-munzel", "logrank", "rmst", ...}
    Which test to run: also "mean", "proportion" or "gray". Arguments that do not apply to it
    are refused.""",
    "progress": """\
progress : {"auto", True, False}
    Show a progress bar; with "auto", only in a long run.""",
    "summary": """\
Returns
-------
statsmodels.iolib.summary.Summary
    With ``as_text``, ``as_html``, ``as_markdown``, ``as_latex(booktabs=False)``, ``as_csv`` and
    ``to_docx(path)``. Your text is escaped in each.""",
    "survival": """\
Parameters
----------
times : float, Timedelta or list of them
    In the units of the values.
alpha : float, optional
    One minus the confidence level of the pointwise log-log limits. By default the test's.

Returns
-------
pandas.DataFrame
    ``group, time, at_risk, survival, ci_low, ci_high``. Strata are pooled, covariates are not
    adjusted for, and the limits allow for clusters. Beyond a group's follow-up the figures are
    NaN, and so are the limits where survival is 0. Before the first event all are 1.""",
    "incidence": """\
Parameters
----------
times : float, Timedelta or list of them
    In the units of the values.
alpha : float, optional
    One minus the confidence level of the pointwise limits. By default the test's.

Returns
-------
pandas.DataFrame
    ``group, time, at_risk, incidence, ci_low, ci_high``. With `competing` it is Aalen and
    Johansen's, and otherwise one less the survival. In all else it is as ``survival_at``.""",
    "digits": """\
digits : int
    Significant digits. More are shown where fewer would hide a difference.""",
    "style": """\
style : {"full", "paper"}
    "paper" gives one table as a journal prints it, by default to three digits. Its foot names the
    method, and any caveat that changes the conclusion.""",
    "show": """\
ax : matplotlib.axes.Axes
    A box, violin, strip, swarm or bar plot of seaborn, matplotlib or pandas. The groups are found
    by its tick labels and legend, and in a grid by its title. One that is not found is an error.
show : {"pvalues", "stars", "letters"}
    What the brackets bear. Letters need every pair of a table or an omnibus.

Returns
-------
matplotlib.axes.Axes
    The same Axes. A caveat that its figure should state comes as a warning.""",
    "counts": """\
counts : {"events", "competing", "censored"} or a list of them, optional
    Beside each number at risk, how many had left in that way before that time.""",
    "annotate": """\
annotate : {"pvalues", "stars", "letters"}
    What stands over the boxes. Letters need every pair of a table or an omnibus.""",
    "percent": """\
percent : bool
    Label an axis of ratios as changes, such as −20% for 0.8.""",
    "ax": """\
ax : matplotlib.axes.Axes, optional
    By default a new figure's.

Returns
-------
matplotlib.axes.Axes""",
    "raises": """\
Raises
------
SmoothTestError
    For any bad input. The message names the cause and the cure.""",
}


def documented(function: Function) -> Function:
    """Fill each line of the form ``{name other}`` in the docstring."""
    lines = inspect.cleandoc(function.__doc__ or "").split("\n")
    function.__doc__ = "\n".join(_filled(line) for line in lines)
    return function


def _filled(line: str) -> str:
    if not line.startswith("{"):
        return line
    names = line[1:-1].split()
    return "\n".join(_PARTS[name] for name in names)
