"""Weeks of remission under 6-MP and under placebo, and what stopping at the median would cost."""

from smoothtests_ext import load_dataset

df = load_dataset("leukemia")
design = {"by": "treat", "event": "cens", "reference": "control"}

print(df.smoothtest.wilcoxon("time", **design).summary(), end="\n\n")
whole = df.smoothtest.median("time", **design)
print(whole.summary(), end="\n\n")

# The pooled median is 12 weeks, and the median test reads nothing after it.
stopped = df.assign(time=df["time"].clip(upper=13), cens=df["cens"].where(df["time"] <= 13, 0))
early = stopped.smoothtest.median("time", **design)
print(f"p after {df['time'].max()} weeks: {whole.pvalue:.6f}; after 13 weeks: {early.pvalue:.6f}")
