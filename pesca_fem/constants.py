"""Physical constants (CODATA 2022), and the factors between users' units and the solver's.

The solver counts lengths in nm, potentials in V and charges in units of e.
"""

import math

ELEMENTARY_CHARGE = 1.602176634e-19  # C
PLANCK = 6.62607015e-34  # J s
HBAR = PLANCK / (2 * math.pi)
BOLTZMANN = 1.380649e-23  # J/K
ELECTRON_MASS = 9.1093837139e-31  # kg
EPSILON_0 = 8.8541878188e-12  # F/m

NM = 1e-9  # m
PER_NM2 = 1e18  # m^-2
VACUUM_PERMITTIVITY = EPSILON_0 * NM / ELEMENTARY_CHARGE  # e / (V nm)
KINETIC = HBAR**2 / (2 * ELECTRON_MASS * ELEMENTARY_CHARGE * NM**2)  # ħ² / 2mₑ, in eV nm²
FLUX_PHASE = ELEMENTARY_CHARGE * NM**2 / HBAR  # e / ħ, in 1 / (T nm²)
BOHR_MAGNETON = HBAR / (2 * ELECTRON_MASS)  # eV / T
THERMAL = BOLTZMANN / ELEMENTARY_CHARGE  # eV / K

RESOLUTION = 1e-6  # nm; every coordinate is rounded to this, so that equal heights compare equal
THINNEST = 1e-3  # nm
FARTHEST = 1e8  # nm
