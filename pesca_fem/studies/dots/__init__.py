"""Quantum dots with whole numbers of carriers.

`proposal.py` draws dots round islands. `transition.py` finds where two states have equal energy, and
`stability.py` the ground state over a grid, by `tiles.py` and `candidates.py`. `charging.py` gives the
`constant_capacitance.py` model, from `couplings.py`. `orbitals.py` solves for one carrier, by way of
`confinement.py`. `advice.py` says why there is no island, and where the mean field fails.
"""
