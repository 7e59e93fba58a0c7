"""A wafer's parameters, from measurements on its devices.

`fit.py` is the study, and `result.py` what it gives. It varies `parameters.py`, whose models `variants.py`
makes. Pinch-offs are read by `measurements.py`, and `misfit.py` is a model's distance from them. Transitions
are read by `transitions.py`, or by `diagrams.py` and `found_lines.py`, and have `transition_misfit.py`. Each
kind of data has a *chip*, and `wafer.py` joins those. `search.py` finds the best fit, by way of `minima.py`,
and `errors.py` says how well it is known. `calibration.py` matches a Hall density alone.
"""
