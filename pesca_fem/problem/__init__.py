"""A device on a mesh as equations: their loads, their nonlinear problem and its adjoint.

`discrete.py` assembles them. `poisson.py` and `linear_device.py` hold all that is linear, `nonlinear.py` and
`gas_problem.py` add the ILDOS, and `adjoint.py` says how a number responds to any change. `places.py` and
`crossing.py` find where a gas empties. `diagnostics.py` looks for reasons to doubt a solution.
"""
