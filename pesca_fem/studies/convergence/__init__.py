"""Error bars for a `Quantity`.

`adaptive.py` refines where the adjoint says that it matters, and `uniform.py` halves every element. Both add
the `fixed_errors.py` that no refinement removes. `tolerances.py` gives a solve or a pinch-off its bars.
"""
