"""The size that gives a quantity a wanted value.

`search.py` is the study, `dimensions.py` says what can be varied, and `errors.py` gives the bar of the
`result.py`.
"""
