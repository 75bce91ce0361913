"""How often the answers hold: python -m benchmarks.questions [--seed S] [--draws N] [answers | noise]

Each part takes about five minutes on two cores. `docs/accuracy.md` holds the figures.
"""

import argparse
import multiprocessing
import time
from collections import defaultdict
from itertools import cycle, islice, product

import numpy as np
from scipy.signal import find_peaks

import avspec
from benchmarks import spectra
from benchmarks.accuracy import SLACK, case_sets
from benchmarks.cases import frequencies, noisy_case

# The constants of the band and the peaks were chosen on lower seeds.
SEED = 6
# Name: (whether it is fermionic, the spectrum). Flat stretches are hardest: any ripple is a maximum.
ONE_PEAK = {
    "box": (True, lambda w: 1.0 * (abs(w - 0.3) < 2)),
    "semicircle": (True, lambda w: spectra.semicircle(w, -0.4, 2.5)),
    "shoulder": (True, lambda w: spectra.bell(w, 0, 0.3) + 1.0 * (abs(w + 1) < 2.5)),
    "edge": (True, lambda w: (w > 0.5) * np.exp(-w) / np.sqrt(abs(w - 0.5))),
    "plateau": (False, lambda w: 1 / (1 + np.exp(8 * (w - 3)))),
}
# A plain average on a wide grid has more ripples than the automatic curve, and so more peaks to test.
GRIDS = {
    "automatic": {},
    "explicit": {"grid": {"density": "fitted", "points": 128}, "smoothing": 2, "ladder": []},
}


def true_peaks(case, share):
    return case.omega[find_peaks(np.pad(case.truth, 1), prominence=share * case.truth.max())[0] - 1]


def holds(interval, value, slack=SLACK):
    return interval.low - slack <= value <= interval.high + slack


def about_the_band(case, band):
    heights = case.weight(band.from_, band.to) / (band.to - band.from_)
    held = (band.low <= heights) & (heights <= band.high + 1e-12)
    at = abs(band.omega[:, None] - case.quantile((np.arange(22) + 0.5) / 22)).argmin(axis=0)
    spread = np.sqrt(np.cov(case.omega, aweights=case.truth, ddof=0))
    return {
        "The band holds the truth, where the weight is": held[at],
        "The band holds it, gaps and tails included": held,
        "Its width over its mean": ((band.high - band.low) / band.mean)[at],
        "Its resolution, in standard deviations of the spectrum": (band.to - band.from_)[at] / spread,
    }


def about_the_peaks(case, peaks):
    established, true, clear = (
        [p for p in peaks if p.established],
        true_peaks(case, 0.005),
        true_peaks(case, 0.1),
    )
    return {
        "Cases with a false established peak": [len(established) > len(true)],
        "Clear peaks beyond the first that are established": np.arange(1, len(clear)) < len(established),
        "A position's interval holds a true maximum": [
            ((p.position_low - case.step <= true) & (true <= p.position_high + case.step)).any()
            for p in established
        ],
        "A peak's weight is held": [
            holds(p.weight, case.weight(p.weight.from_, p.weight.to)) for p in established
        ],
    }


def about_later_questions(case, result):
    figures = defaultdict(list)

    def timed(name, question, *arguments):
        start = time.perf_counter()
        answer = question(*arguments)
        figures[f"Seconds for {name}"].append(time.perf_counter() - start)
        return answer

    for early in result.windows:
        late = timed("a window", result.weight, early.from_ + 1e-9, early.to)
        moved = max(abs(late.low - early.low), abs(late.high - early.high)) / (
            early.high - early.low + 5 * SLACK
        )
        figures["A later window's ends move, in widths of its interval"].append(moved)
    for share in (0.01, 0.1, 0.5, 0.9):
        found = timed("a quantile", result.quantile, share)
        figures["A quantile is held"].append(holds(found, case.quantile(share), case.step))
    if (gap := timed("a gap", result.gap)).width:
        true = (
            np.ptp(case.quantile(case.below(0) + np.array([-0.01, 0.01])))
            if gap.lower
            else case.quantile(0.01)
        )
        figures["A gap's width is held"].append(holds(gap.width, true, case.step))
    window = max(result.windows, key=lambda each: each.mean)
    bounds, true = (
        timed("bounds", result.bounds, window.from_, window.to),
        case.weight(window.from_, window.to),
    )
    figures["The bounds hold the truth"].append(bounds.least <= true <= bounds.most)
    figures["Their width over the interval's"].append(
        (bounds.most - bounds.least) / (window.high - window.low)
    )
    return figures


def answers_of(case):
    result = avspec.solve(case.spec | {"maxent": True}, workers=1)
    errors = {"MaxEnt's error": [case.error(result.omega, result.maxent.spectrum)]}
    return (
        about_the_band(case, result.band)
        | about_the_peaks(case, result.peaks)
        | errors
        | about_later_questions(case, result)
    )


def answers(pool, seed):
    sets = case_sets(seed)
    del sets["Very accurate data"]
    rows = {name: pool.map(answers_of, cases, 1) for name, cases in sets.items()}
    print("| |", " | ".join(rows), "|")
    for key in dict.fromkeys(key for row in rows["Fixed shapes"] for key in row):
        mean = np.median if key.startswith("Their") else np.mean
        means = [mean(np.concatenate([row.get(key, []) for row in each])) for each in rows.values()]
        print(f"| {key} |", " | ".join(f"{value:.3f}" for value in means), "|")


def maxima_of(draw):
    """How many the curve shows and how many are established, on each kind of grid."""
    seed, (shape, axis_kind, noise) = draw
    fermionic, function = ONE_PEAK[shape]
    omega = frequencies(fermionic)
    case = noisy_case(shape, omega, function(omega), 10, axis_kind, noise, seed)
    peaks = [avspec.solve(case.spec | keys, workers=1).peaks for keys in GRIDS.values()]
    return [(len(each), sum(peak.established for peak in each)) for each in peaks]


def noise(pool, seed, draws):
    kinds = cycle(product(ONE_PEAK, ("tau", "matsubara"), (1e-3, 1e-4, 1e-5)))
    counts = np.array(pool.map(maxima_of, list(enumerate(islice(kinds, draws), 1000 * seed)), 1))
    print("| Grid | Draws | With a second maximum | With a second established peak |")
    for name, (shown, established) in zip(GRIDS, (counts > 1).sum(axis=0), strict=True):
        print(f"| {name} | {draws} | {shown} | {established} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("answers", "noise"))
    parser.add_argument("--seed", type=int, default=SEED, help="of the noise and the spectra's parameters")
    parser.add_argument("--draws", type=int, default=300, help="of noise on spectra with one peak")
    arguments = parser.parse_args()
    with multiprocessing.Pool() as pool:
        if arguments.part != "noise":
            answers(pool, arguments.seed)
        if arguments.part != "answers":
            noise(pool, arguments.seed, arguments.draws)


if __name__ == "__main__":
    main()
