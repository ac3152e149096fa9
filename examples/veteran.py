"""Survival in a lung cancer trial: stratified by cell type, and one cell type at a time."""

from pathlib import Path

import pandas as pd

import smoothtests_ext  # noqa: F401  (registers df.smoothtest)

df = pd.read_csv(Path(__file__).parent / "data" / "veteran.csv")
df["treatment"] = df["trt"].map({1: "standard", 2: "test"})
design = {"by": "treatment", "event": "status", "reference": "standard"}

print(df.smoothtest.wilcoxon("time", strata="celltype", **design).summary(), end="\n\n")
print(df.smoothtest.compare("time", per="celltype", conf_int=True, **design).summary())
