"""Tuning: the voltages that give quantities their wanted values, while the dots stay closed and apart.

`task.py` reads what is wanted, and `numbers.py` turns a number of carriers into a smooth quantity.
`closure.py` says what a closed dot is, of the `wells.py` in each `outline.py`. `meter.py` reads all that on
one mesh, and `forming.py` reads rough stand-ins for where no dot is yet.

`step.py` solves the linearised problem, `search.py` repeats that, and `stages.py` leads from a coarse mesh to
the last check. `retune.py` does it all again for each variant.
"""
