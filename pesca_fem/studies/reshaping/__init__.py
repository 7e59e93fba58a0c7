"""Shape design: the nearest outlines of some gates that give quantities their wanted values.

`windows.py` reads what may move, `outlines.py` says how, and `rules.py` what the lithography allows.
`step.py` solves the linearised problem, and `search.py` repeats that on fresh meshes. `mask.py` puts the
result back into the layout.
"""
