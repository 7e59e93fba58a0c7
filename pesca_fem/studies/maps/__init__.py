"""The probes on a grid of voltages or fields.

`sweep.py` is the study. `grid.py` cuts its points into segments, `leg_solver.py` solves one, and
`checkpoints.py` keeps what is done. `result.py` is the `Sweep` that comes of it.
"""
