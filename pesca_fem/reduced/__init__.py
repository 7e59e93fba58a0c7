"""A reduced model of a 3D device: its gas alone, for a job of many solves.

All but the gas is linear, so the potential there is U = U_empty(V) − G q. With the charges lumped as q = B c,

    Bᵀ U = Bᵀ U_empty(V) − Bᵀ G B c,

which is a small dense problem for the same partition manager. `job.py` says what it is wanted for,
`lumping.py` chooses B, `baseline.py` gives U_empty, `green.py` finds G, `problem.py` is the result, and
`checks.py` holds that against full solves. `slider.py` puts one behind repeated solves.
"""
