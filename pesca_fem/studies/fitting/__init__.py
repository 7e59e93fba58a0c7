"""A wafer's parameters, from measurements on its devices.

`fit.py` is the study, and `result.py` what it gives. It reads `measurements.py`, and varies `parameters.py`
and `offsets.py`. `misfit.py` is the distance of one model from its points, `chips.py` keeps each device's
models, and `wafer.py` joins them. `search.py` finds the best fit, by way of `minima.py`, and `errors.py` says
how well it is known. `calibration.py` matches a Hall density alone.
"""
