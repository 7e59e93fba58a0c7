"""The benchmarks of `tune`, and of the scatter from traps."""

import json
import sys
from pathlib import Path

from devices import ten_dots
from timing import Rows, in_units_of_peer, pesca

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from builders import ROOT, capped_wells


def tunings(folder: Path) -> Rows:
    wishes = "--want=coupling:left,right=16.471ueV", "--want=detuning:left,right=0", "--free=CB,LP"
    start = "--set=S,LB,RB=-0.12", "--set=LP=0.12", "--set=RP=0.13"
    done = pesca("tune", ROOT / "tests" / "cases" / "few-double.toml", *wishes, *start)
    yield in_units_of_peer("`pesca tune`, few-double to a coupling and a detuning", done)

    ten_dots().save(folder / "ten.toml")
    done = pesca("tune", folder / "ten.toml", "--want=carriers:*=1")
    yield in_units_of_peer("`pesca tune`, ten dots from zero to one carrier each, in the mean field", done)


def traps(folder: Path) -> Rows:
    """Both take the same 200 sets of traps, in one process."""
    capped_wells(refine=1).save(folder / "capped.toml")
    words = "spread", folder / "capped.toml", "--traps=1e10cm^-2", "--workers=1", "--json"
    voltages = "--set=L=0.3123", "--set=B=0.1368", "--set=R=0.3113"
    linear, full = (pesca(*words, *voltages, *flags) for flags in ([], ["--exact"]))
    ours, theirs = (json.loads(each.output)["spreads"] for each in (linear, full))
    worst = max(abs(ours[name]["deviation"] / theirs[name]["deviation"] - 1) for name in theirs)
    yield (
        "`pesca spread --traps`, five quantities of a double dot",
        f"{linear.seconds:.1f} s, deviations off by at most {worst:.1%}",
        f"200 full solves, {full.seconds:.0f} s",
        f"{full.seconds / linear.seconds:.0f}× faster",
    )
