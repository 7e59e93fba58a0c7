"""Quantum dots with whole numbers of carriers.

`proposal.py` draws dots round islands, or says in `no_island.py` why there is none. `transition.py` finds
where two states have equal energy, and `stability.py` the ground state over a grid, by `tiles.py` and
`candidates.py`. `charging.py` gives the `constant_capacitance.py` model, from `couplings.py`. `orbitals.py`
solves for one carrier, by way of `confinement.py`. `first_carrier.py` says where the mean field fails.
"""
