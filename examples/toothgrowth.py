"""Does orange juice (OJ) grow guinea pigs' teeth more than ascorbic acid (VC)?"""

from pathlib import Path

import pandas as pd

import smoothtests_ext  # noqa: F401  (registers df.smoothtest)

df = pd.read_csv(Path(__file__).parent / "data" / "toothgrowth.csv")

result = df.smoothtest.median("len", by="supp", reference="VC")
print(result.summary())
print(f"Power to detect a shift of 5: {result.power(5):.2f}\n")
print(df.smoothtest.compare("len", by="supp", per="dose", reference="VC").summary())
