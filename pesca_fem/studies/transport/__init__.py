"""Ballistic transport. `conductance.py` and `sweep.py` are the studies, and `quantity.py` serves the others.

`experiment.py` solves the gas, with any tip or random `dopants.py`, and `meter.py` measures a state of it.
For that, `junction.py` follows the `passages.py` through the `sea.py`, and finds the `leads.py` and the
`window.py`. `spacing.py` and `region.py` lay a lattice over that, and `conductor.py` scatters the
`carriers.py` on it.
"""
