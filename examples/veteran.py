"""Survival in a lung cancer trial: stratified by cell type, and one cell type at a time."""

from smoothtests_ext import load_dataset

df = load_dataset("veteran")
df["treatment"] = df["trt"].map({1: "standard", 2: "test"})
design = {"by": "treatment", "event": "status", "reference": "standard"}

print(df.smoothtest.wilcoxon("time", strata="celltype", **design).summary(), end="\n\n")
print(df.smoothtest.compare("time", per="celltype", conf_int=True, **design).summary())
