"""Waves that scatter between any number of leads, in a perpendicular field.

`stencil.py` turns Schrödinger's equation into hopping on a square lattice. `lattice.py` lays that over a
potential, and `leads.py` continues it outward in any direction. `modes.py` finds the waves of a lead, and
`matrix.py` the scattering matrix, from `green.py`. `states.py` reads densities and currents from the waves,
`thermal.py` averages over the Fermi window, and `buttiker.py` turns transmissions into what a meter shows.
"""
