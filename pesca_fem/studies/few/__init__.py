"""A few carriers in some dots, solved as quantum mechanics. All other gas stays in the mean field.

A `Cluster` names the dots. At an operating point, `landscape.py` gives its band edge and `screening.py` its
interaction, and a `Trap` puts both on a lattice. The studies then hand that to `quantum/few`.
"""
