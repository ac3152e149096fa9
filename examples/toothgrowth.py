"""Does orange juice (OJ) grow guinea pigs' teeth more than ascorbic acid (VC)?"""

from smoothtests_ext import load_dataset

df = load_dataset("toothgrowth")

result = df.smoothtest.median("len", by="supp", reference="VC")
print(result.summary())
print(f"Power to detect a shift of 5: {result.power(5):.2f}\n")
print(df.smoothtest.compare("len", by="supp", per="dose", reference="VC").summary())
