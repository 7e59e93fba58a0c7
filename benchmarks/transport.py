"""The benchmarks of transport: maps over the field and over a tip's position, and the kernel beside Kwant."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from devices import CASES, scanned_contact
from scipy import sparse
from timing import Rows, in_units_of_peer, pesca

import pesca_fem as pf
from pesca_fem.device.parts.terminals import applied_voltages
from pesca_fem.quantum.scattering.lattice import ScatteringLattice
from pesca_fem.studies.transport.experiment import Conditions, Experiment
from pesca_fem.studies.transport.meter import Wiring
from pesca_fem.threads import one_thread

ENDS = ["source", "drain"]


def field_map(folder: Path) -> Rows:
    axes = ["--sweep=split=-0.75:-0.3:41", "--sweep=field=0:2:41"]
    done = pesca(
        "conductance", CASES / "field-contact.toml", "--between", *ENDS, *axes, "-o", folder / "field.nc"
    )
    yield in_units_of_peer("`pesca conductance`, over gate and field, 41 × 41", done)


def scanning_gate(folder: Path) -> Rows:
    """The map is held against its mirror image."""
    scanned_contact().save(folder / "scanned.toml")
    words = ["--set=split=-0.66", "--tip=height=30,voltage=-5,offset=-0.7"]
    words += ["--sweep=tip.x=100:500:41", "--sweep=tip.y=-200:200:41", "-o", folder / "scan.nc"]
    done = pesca("conductance", folder / "scanned.toml", "--between", *ENDS, *words)
    scan = pf.load_sweep(folder / "scan.nc")["transmission"]
    asymmetry = abs(scan.values - scan.values[:, ::-1]).max()
    remark = f"symmetric to {asymmetry:.3f}"
    yield in_units_of_peer("`pesca conductance`, a scanning gate, 41 × 41", done, remark)


def kwant(folder: Path) -> Rows:
    """KWANT_PYTHON names an interpreter that has Kwant, if this one has none."""
    python = os.environ.get("KWANT_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import kwant"], capture_output=True).returncode:
        print("Kwant is left out. Set KWANT_PYTHON to an interpreter that has it.", file=sys.stderr)
        return
    cross = Wiring(["west", "east"], ["north", "south"])
    for case, wiring, voltages, field in (
        ("field-contact", Wiring(ENDS), {"split": -0.5}, 0),
        ("field-contact", Wiring(ENDS), {"split": -0.5}, 0.3),
        ("field-cross", cross, {"corners": -0.4}, 0.2),
    ):
        lattice = _lattice(pf.load(CASES / f"{case}.toml"), wiring, voltages, field)
        times = []
        for _ in range(3):
            start = time.perf_counter()
            with one_thread():
                ours = lattice.scatter(0).transmissions
            times.append(time.perf_counter() - start)

        (folder / "lattice.json").write_text(json.dumps(_as_matrices(lattice)))
        words = [python, Path(__file__).with_name("peer_kwant.py"), folder / "lattice.json"]
        theirs = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)
        yield (
            f"a scattering matrix, {case} at {field} T, {len(lattice.sites):,} sites",
            f"{min(times):.3f} s, {abs(ours - theirs['transmissions']).max():.0e} off",
            f"Kwant with its solver `{theirs['solver']}`, {theirs['seconds']:.3f} s",
            f"{theirs['seconds'] / min(times):.1f}× faster",
        )


def _lattice(
    device: pf.Device, wiring: Wiring, voltages: dict[str, float], field: float
) -> ScatteringLattice:
    experiment = Experiment(pf.Model(device), Conditions(wiring, 0, None, [field], 0, [], None))
    return experiment.conductor(applied_voltages(device, voltages), field, None).solver(field).lattice


def _as_matrices(lattice: ScatteringLattice) -> dict:
    """H − E at the Fermi level, with each lead's contact in that lead's own gauge."""

    def entries(matrix) -> list[list[float]]:
        listed = sparse.coo_array(matrix)
        return [each.tolist() for each in (listed.row, listed.col, listed.data.real, listed.data.imag)]

    leads = lattice.leads_at(0)
    phases = np.ones(len(lattice.sites), dtype=complex)
    for lead in leads:
        phases[lead.contact] = lead.gauge
    gauge = sparse.diags_array(phases)
    return {
        "region": entries(gauge.conj() @ lattice.region_at(0) @ gauge),
        "leads": [
            {"cell": entries(lead.cell), "link": entries(lead.link), "contact": lead.contact.tolist()}
            for lead in leads
        ],
    }
