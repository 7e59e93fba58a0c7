"""Kwant on one of our lattices: `python peer_kwant.py LATTICE.json`. It needs nothing of pesca-fem.

It prints the transmissions, and the least of three times for the scattering matrix. That leaves out the
building of the system, which takes Kwant longer than the solve.
"""

import json
import sys
import time
import warnings
from pathlib import Path

warnings.filterwarnings("ignore", "MUMPS is not available")

import kwant  # noqa: E402


def entries(matrix):
    for row, column, real, imaginary in zip(*matrix):  # noqa: B905, since conda's Kwant has Python 3.9
        yield row, column, complex(real, imaginary)


def fill(builder, site, matrix):
    for row, column, value in entries(matrix):
        if row == column:
            builder[site(row)] = value.real
    for row, column, value in entries(matrix):
        if row < column:
            builder[site(row), site(column)] = value


def system_of(lattice):
    """Each lead's last column in the period before its first is its contact in the region."""
    sites = kwant.lattice.square(norbs=1)
    region = kwant.Builder()
    fill(region, lambda number: sites(0, number), lattice["region"])
    for lead in lattice["leads"]:
        periodic = kwant.Builder(kwant.TranslationalSymmetry((1, 0)))
        fill(periodic, lambda number: sites(0, number), lead["cell"])
        first_of_last = max(lead["cell"][0]) + 1 - len(lead["contact"])
        linked = set()
        for row, column, value in entries(lead["link"]):
            periodic[sites(1, row), sites(0, first_of_last + column)] = value
            linked.add(column)
        interface = [sites(0, lead["contact"][column]) for column in sorted(linked)]
        finalized = periodic.finalized()
        region.leads.append(kwant.builder.ModesLead(modes_of(finalized), interface, ()))
    return region.finalized()


def modes_of(lead):
    return lambda energy, args=(), params=None: lead.modes(energy)


if __name__ == "__main__":
    lattice = json.loads(Path(sys.argv[1]).read_text())
    system = system_of(lattice)
    times = []
    for _ in range(3):
        start = time.perf_counter()
        scattering = kwant.smatrix(system, 0)
        times.append(time.perf_counter() - start)
    leads = range(len(lattice["leads"]))
    transmissions = [[scattering.transmission(drain, source) for drain in leads] for source in leads]
    solver = kwant.solvers.default.smodule.__name__.rpartition(".")[2]
    print(json.dumps({"transmissions": transmissions, "seconds": min(times), "solver": solver}))
