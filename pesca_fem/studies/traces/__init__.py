"""Pinch-off points from measured traces and maps. `thresholds.py` is the study.

The `readers` turn any lab's file into `columns.py`. `roles.py` decides which are gates and which is the
signal, and `signals.py` takes out what instruments leave in that. `records.py` splits it into sweeps, apart
for each value of the `conditions.py` that were stepped. `onset.py` finds where one sweep begins to conduct,
from its `foot.py` and its `features.py`.
"""
