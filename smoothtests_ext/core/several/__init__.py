"""The overall test of several groups: the same scores, under the law of a quadratic form."""
