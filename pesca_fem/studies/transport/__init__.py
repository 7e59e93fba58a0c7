"""Ballistic conductance. `conductance.py` is the study, and `quantity.py` offers it to the others.

Both use the `meter.py`. `channel.py` finds what scatters between two probes: the `passages.py` through the
`sea.py`, and the `leads.py` at their ends. `window.py` lays a lattice over that.
"""
