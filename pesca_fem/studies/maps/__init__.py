"""The probes, or any quantities, on a grid of voltages or fields.

`sweep.py` is the study. `probes.py` and `quantities.py` each read one segment of its route, and `series.py`
exports the points for ParaView.
"""
