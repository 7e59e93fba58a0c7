"""A few carriers in a plane, H = Σ h(rᵢ) + Σ W(rᵢ, rⱼ), in eV and nm.

`lattice.py` gives h, and `images.py` and `contact.py` give W. `levels.py` solves any number of carriers: two
by `pair.py`, and more by `extrapolation.py` and `determinants.py`.
"""
