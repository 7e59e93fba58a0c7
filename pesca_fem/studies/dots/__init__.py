"""Quantum dots with whole numbers of carriers.

`transition.py` finds where two states have equal energy, and `stability.py` the ground state over a grid, by
`tiles.py` and `candidates.py`. `charging.py` gives the energies, lever arms and virtual gates that
`couplings.py` finds. `orbitals.py` solves for one carrier, by way of `confinement.py`, and `proposal.py`
draws dots round islands. `first_carrier.py` says where the mean field fails.
"""
