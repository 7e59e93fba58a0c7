"""Try many seeded random devices, and print what came of them: `python benchmarks/surveys.py [NAME ...]`.

The quick tests run the first few of each kind. The exit status is 1 if a survey misses its mark.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import cooldown
import moving_mesh
import oscillators
import random_arrays
import random_bars
import random_devices
import random_diagrams
import random_domains
import random_dots
import random_levels
import random_strips
import random_traces
import random_tunings
import random_wafers
import random_wells
import tips
from invariance import junctions as random_junctions
from invariance import trial as invariance
from invariance.settings import CONTACT, DOTS, FEW, SECTION
from invariance.studies import in_turn

import pesca_fem as pf
from pesca_fem.quantum.few.levels import lowest_levels
from pesca_fem.studies.common.executors import cores, workers_for
from pesca_fem.studies.traces.onset import find_onset


def each(trial: Callable[..., Any], *arguments: Any) -> list[Any]:
    """The outcomes of the trials that did not fail, from a process for each core. The others are printed."""
    tasks, found = list(zip(*arguments, strict=True)), {}
    for number, outcome in workers_for(cores()).outcomes(partial(_quietly, trial), tasks):
        if isinstance(outcome, Exception):
            print(f"{tasks[number]} failed: {outcome!r}", flush=True)
        else:
            found[number] = outcome
    return [found[number] for number in sorted(found)]


def _quietly(trial: Callable[..., Any], words: tuple[Any, ...]) -> Any:
    # The random domains are small on purpose.
    warnings.filterwarnings("ignore", ".*which is more than the mesh does")
    return trial(*words)


def levels() -> tuple[str, bool]:
    steps = each(lambda seed: random_levels.trial(seed)[1], range(200))
    return (
        f"{len(steps)} of 200 multi-level devices solved with no short. The longest linear solve of a device "
        f"took {np.median(steps):.0f} steps in the median, and {max(steps)} at most.",
        len(steps) == 200 and max(steps) <= 40,
    )


def domains() -> tuple[str, bool]:
    errors, warned = np.transpose(each(random_domains.trial, range(100), [2] * 75 + [3] * 25))
    right = (errors < 0.005) | (warned > 0)
    return (
        f"{right.sum()} of 100 devices with no domain are within 0.5 % of one a hundred times larger, "
        f"or warn; {warned.sum():.0f} warn. The worst is off by {errors[:75].max():.2%} in 2D, "
        f"and {errors[75:].max():.2%} in 3D.",
        right.sum() == 100,
    )


def wafers() -> tuple[str, bool]:
    fits = each(random_wafers.trial, range(100))
    inside = [random_wafers.holds_truth(fit, truth) for fit, truth, _ in fits]
    named = sum(bool(fit.rivals) for (fit, *_), holds in zip(fits, inside, strict=True) if not holds)
    worse = sum(random_wafers.chi_squared(fit) > at_truth + 0.01 for fit, _, at_truth in fits)
    return (
        f"{sum(inside)} of 100 fits hold the truth within two sigma in both parameters, and {named} more "
        f"name a rival minimum. {worse} fit worse than the truth does.",
        sum(inside) + named >= 90 and not worse,
    )


def stacks() -> tuple[str, bool]:
    misses = each(random_wells.stack_trial, range(100))
    text = (
        f"{len(misses)} of 100 stacks converged. The well's ILDOS gives their densities to {max(misses):.3%}."
    )
    return text, len(misses) == 100


def wires() -> tuple[str, bool]:
    shares = each(random_wells.wire_trial, range(50))
    text = (
        f"{len(shares)} of 50 wires converged, with {min(shares):.3f} to {max(shares):.3f} times the "
        "carriers of Thomas-Fermi."
    )
    return text, len(shares) == 50


def traces() -> tuple[str, bool]:
    made = [random_traces.trace(seed) for seed in range(200)]
    misses, bars = np.transpose([np.subtract(find_onset(v, y)[:2], (truth, 0)) for v, y, truth in made])
    inside = np.sum(abs(misses) < 2 * bars)
    valued = sum(not find_onset(*random_traces.trace(seed, closes=False)[:2]).flag for seed in range(200))
    return (
        f"{inside} of 200 thresholds are within two sigma, and the median bar is "
        f"{1e3 * np.nanmedian(bars):.1f} mV. {valued} of 200 traces that never close are given a value.",
        inside >= 180 and not valued,
    )


def arrays() -> tuple[str, bool]:
    counts = each(random_arrays.trial, range(200))
    apart = sum(found == plungers for found, plungers in counts)
    text = (
        f"{len(counts)} of 200 arrays got a dot round each island, in a file that opens. In {apart} of them "
        "each plunger has an island of its own."
    )
    return text, len(counts) == 200


def six_carriers() -> tuple[str, bool]:
    """Against Høgberget's diffusion Monte Carlo, and Olsen's energy in 21 orbitals."""
    published = {1: 20.1593, 0.5: 11.7848, 0.28: 7.6002}
    grounds = each(lambda omega: lowest_levels(oscillators.round_well(omega, radius=5.4), 6, 1)[0], published)
    misses = [ground.energy / energy - 1 for ground, energy in zip(grounds, published.values(), strict=True)]
    in_fixed_basis = oscillators.energy_in_shells(6, strength=1, spin=0, shells=6)
    lines = [
        f"Six carriers at ω = {omega} are {miss:+.2%} from Monte Carlo, "
        f"with a bar of {ground.error / ground.energy:.2%}."
        for omega, miss, ground in zip(published, misses, grounds, strict=True)
    ]
    lines.append(f"In 21 orbitals at ω = 1 they have {in_fixed_basis:.6f}, and Olsen's have 20.257196.")
    return "\n".join(lines), max(map(abs, misses[:2])) < 0.003 and abs(in_fixed_basis - 20.257196) < 1e-4


def double_dots() -> tuple[str, bool]:
    """The usual errors in the bars were chosen on the first thirty seeds, so these are the next."""
    trials = each(random_dots.trial, range(30, 60))
    lines = []
    covered = []
    for name in trials[0]:
        values, errors, finer = np.transpose([trial[name] for trial in trials])
        covered.append(np.sum(abs(values - finer) <= errors))
        lines.append(
            f"{name}: the stated error covers a finer calculation in {covered[-1]} of 30, and is "
            f"{np.median(errors / abs(values - finer)):.1f} times the difference in the median."
        )
    exchanges = np.array([trial["exchange"][0] for trial in trials])
    lines.append(f"The exchange runs from {exchanges.min():.1g} to {exchanges.max():.1g} eV.")
    return "\n".join(lines), min(covered) >= 27 and 0 <= 1e4 * exchanges.min() < exchanges.max()


def invariances() -> tuple[str, bool]:
    return _described_anew([*product([CONTACT, DOTS], range(30)), *product([SECTION], range(140))])


def few_invariances() -> tuple[str, bool]:
    return _described_anew([*product([FEW], range(30))])


def _described_anew(devices: list[tuple[str, int]]) -> tuple[str, bool]:
    def reported(family: str, seed: int) -> list[invariance.Outcome]:
        found = invariance.trial(family, seed, studies=in_turn(family, seed))
        for study, change, said in found:
            if not change <= 1:
                print(
                    f"{family} {seed}, {study}: {change:.2f} times its accuracy. {''.join(said[:1])}",
                    flush=True,
                )
        return found

    trials = each(reported, *zip(*devices, strict=True))
    found = [outcome for trial in trials for outcome in trial]
    changes = np.array([outcome.change for outcome in found])
    silent = sum(outcome.is_silent_change for outcome in found)
    text = (
        f"{len(trials)} of {len(devices)} devices were described in other ways. Of {len(found)} answers, "
        f"{(changes <= 1).sum()} stayed within their accuracy, {(changes > 1).sum() - silent} changed with a "
        f"warning, {silent} changed in silence, and {np.isnan(changes).sum()} were refused in both."
    )
    return text, len(trials) == len(devices) and not silent


def junctions() -> tuple[str, bool]:
    trials = each(random_junctions.trial, range(50))
    unitarity, onsager, plateaus, risers, bars = np.transpose(trials)
    text = (
        f"{len(trials)} of 50 junctions are unitary to {unitarity.max():.0e}, and obey Onsager's relation to "
        f"{onsager.max():.0e}. Turned by 30°, the {np.isfinite(plateaus).sum()} that have a plateau keep it "
        f"to {np.nanmax(plateaus):.0e}, and {np.sum(risers <= 1)} keep a riser within its bar, whose median "
        f"is {np.median(bars):.3f}."
    )
    is_lawful = len(trials) == 50 and max(unitarity.max(), onsager.max()) < 1e-6
    return text, is_lawful and np.nanmax(plateaus) < 1e-4 and risers.max() <= 1


def awkward() -> tuple[str, bool]:
    def trial(seed: int, dimension: int) -> None:
        warnings.simplefilter("ignore", pf.PescaWarning)
        random_devices.check(seed, dimension)

    passed = each(trial, [*range(200), *range(60)], [2] * 200 + [3] * 60)
    return f"{len(passed)} of 260 awkward devices conserve charge, or are refused.", len(passed) == 260


def bars() -> tuple[str, bool]:
    methods = random_strips.METHODS
    ratios = each(random_strips.bars_over_errors, methods, [60] * len(methods))
    lines = [
        f"{method}: {np.sum(own >= 1)} of 60 errors lie inside the bar, whose median is {np.median(own):.1f} "
        "times them."
        for method, own in zip(methods, ratios, strict=True)
    ]
    return "\n".join(lines), all(map(random_strips.bars_are_good, ratios))


def dot_bars() -> tuple[str, bool]:
    """The least bar of a charging energy and a lever arm was chosen on the first ten seeds."""
    _, *columns = zip(*each(random_bars.trial, range(10, 60)), strict=True)
    values, errors, finer = np.array(columns)
    ratios = errors / abs(values - finer)
    text = (
        f"The bars of the dots' quantities cover a much finer mesh in {np.sum(ratios >= 1)} of 50, and are "
        f"{np.median(ratios):.1f} times the difference in the median."
    )
    return text, np.sum(ratios >= 1) >= 45 and np.median(ratios) < 5


def derivatives() -> tuple[str, bool]:
    in_volume = partial(moving_mesh.misses, outline_differences=moving_mesh.by_outline_with_gas_at_rest)
    trials = each(moving_mesh.misses, range(25), [2] * 25) + each(in_volume, range(25), [3] * 25)
    worst = {kind: max(trial[kind] for trial in trials) for kind in trials[0]}
    within = sum(max(trial.values()) < 0.01 for trial in trials)
    shifts = each(moving_mesh.unbalanced_shifts, range(8))
    text = (
        f"On {within} of 50 devices, all derivatives are within 1 % of the differences on a moving mesh. "
        "They miss by at most: "
        f"{', '.join(f'{kind} {miss:.3%}' for kind, miss in worst.items())}. The shifts of all gates of "
        f"{len(shifts)} open contacts cancel to {max(shifts):.1%} of the largest."
    )
    return text, len(trials) == 50 and max(worst.values()) < 0.01 and max(shifts) < 0.03


def tunings() -> tuple[str, bool]:
    """At `refine = 0.5`, with a fresh solve of each on the same mesh."""
    outcomes = each(partial(random_tunings.trial, refine=0.5), range(10, 60))
    refusals = [outcome for outcome in outcomes if outcome not in ("tuned", "wrong")]
    text = (
        f"{outcomes.count('tuned')} of 50 double and triple dots are tuned from zero, {len(refusals)} are "
        f"refused, and {outcomes.count('wrong')} are wrong."
    )
    return "\n".join([text, *refusals]), outcomes.count("tuned") >= 45 and "wrong" not in outcomes


def diagrams() -> tuple[str, bool]:
    """The counting near a corner was worked out on the first thirty seeds, so these are the next."""
    with tempfile.TemporaryDirectory() as folder:
        trials = np.array(each(partial(random_diagrams.trial, folder=Path(folder)), range(30, 60)))
    offsets, predictions = abs(trials[:, :2]), abs(trials[:, 2])
    text = (
        f"{np.sum(offsets < 2)} of 60 offsets from noisy diagrams are within two sigma, and "
        f"{np.sum(predictions < 1)} of 30 transitions beyond them within their bars. In the median those "
        f"bars are {1e3 * np.median(trials[:, 3]):.0f} mV and {1e3 * np.median(trials[:, 4]):.1f} mV."
    )
    return text, np.sum(offsets < 2) >= 54 and np.sum(predictions < 1) >= 27


def meshed_tips() -> tuple[str, bool]:
    places = (130, 130), (180, -100), (200, 60), (240, 0), (220, 120), (300, 0)
    outcomes = np.array(each(tips.against_meshed_sphere, *zip(*places, strict=True)))
    without, ours, as_meshed, corrected = outcomes.T
    effect = (without - ours).max()
    worst = abs(ours - corrected).max()
    text = (
        f"At {len(outcomes)} positions a tip lowers a transmission by up to {effect:.2f}. A meshed sphere "
        f"differs by at most {abs(ours - as_meshed).max():.3f}, and by {worst:.3f} at its true strength."
    )
    return text, len(outcomes) == len(places) and worst < 0.1 * effect


def contacts() -> tuple[str, bool]:
    """The traces are made on a finer mesh than the fit uses."""
    with tempfile.TemporaryDirectory() as folder:
        wafer = pf.fit(*cooldown.write(folder, refine=1.3))
    sigmas = [
        abs(wafer.parameters[name] - truth) / wafer.errors[name] for name, truth in cooldown.TRUTH.items()
    ]
    are_tight = all(2 * wafer.errors[name] < 0.03 * abs(truth) for name, truth in cooldown.TRUTH.items())
    predicted = wafer.predict(cooldown.contact(*cooldown.THIRTEENTH))
    miss = abs(predicted.voltage - cooldown.true_pinch_off(cooldown.THIRTEENTH, 1.3))
    text = (
        f"Twelve point contacts give their wafer to {max(sigmas):.1f} σ, and miss a thirteenth by "
        f"{1e3 * miss:.1f} mV, with a bar of {1e3 * predicted.error:.1f} mV."
    )
    return text, max(sigmas) < 2 and are_tight and miss < predicted.error < 0.01


if __name__ == "__main__":
    every = levels, domains, wafers, stacks, wires, traces, arrays, invariances, awkward, bars, contacts
    every += six_carriers, double_dots, few_invariances, dot_bars, derivatives, tunings, diagrams, junctions
    every += (meshed_tips,)
    surveys = {survey.__name__: survey for survey in every}
    passed = True
    for name in sys.argv[1:] or surveys:
        text, met = surveys[name]()
        print(text, flush=True)
        passed &= met
    sys.exit(not passed)
