"""Ballistic conductance. `conductance.py` is the study.

`channel.py` finds what scatters between two probes: the `passages.py` through the `sea.py`, and the
`leads.py` at their ends. `window.py` lays a lattice over that.
"""
