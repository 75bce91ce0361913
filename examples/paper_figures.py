"""Redraws the figures of Ghanem and Koch's paper: python examples/paper_figures.py [FOLDER] [FIGURE ...]

All of them take about half a minute. `docs/paper.md` sets them beside the paper's statements.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import avspec
from avspec.problems import conductivity

COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00"]
GRIDS = {"uniform": 8, "gaussian": 4, "exponential": 3, "lorentzian": 2.5}


def average(density, width, points, problem="optical-2-accurate", **keys):
    grid = {"density": density, "width": width, "points": points}
    defaults = {"grid": grid, "ladder": [], "sampling": {"seed": 1, "tolerance": 0.005}}
    return avspec.solve(dict(avspec.example(problem)) | defaults | keys)


def step_size(method, points, steps=2000):
    sampling = {"method": method, "steps": steps, "seed": 1}
    return average(
        "uniform", points / 10, points, "optical-1-accurate", sampling=sampling
    ).diagnostics.step_size


def panels(count):
    figure = Figure(figsize=(5.5 * count, 3.6), layout="constrained")
    return figure, np.atleast_1d(figure.subplots(1, count))


def spectra(axes, results, title=""):
    omega = np.linspace(0, 8, 400)
    axes.plot(omega, conductivity(2, omega), "k--", linewidth=1, label="exact")
    for (label, result), colour in zip(results.items(), COLOURS, strict=False):
        axes.plot(result.omega, result.spectrum, color=colour, label=label)
        print(f"  {title} {label}: mean χ² {result.chi2.mean:.1f}, best {result.chi2.nnls:.1f}")
    axes.set(xlim=(0, 8), ylim=0, xlabel="ω", ylabel="σ(ω)", title=title)
    axes.legend(frameon=False)


def steps():
    figure, (axes,) = panels(1)
    methods = ["components", "modes", "blocked"]
    for offset, points, colour in zip((-0.2, 0.2), (40, 120), COLOURS, strict=False):
        sizes = [step_size(method, points) for method in methods]
        axes.bar(np.arange(3) + offset, sizes, 0.4, color=colour, label=f"cutoff {points / 10:g}")
        print(
            f"  N = {points}:", *(f"{method} {size:.2g}" for method, size in zip(methods, sizes, strict=True))
        )
    axes.set_xticks(range(3), methods)
    axes.set(yscale="log", ylabel="mean step size Δ")
    axes.legend(frameon=False)
    return figure


def cutoff():
    figure, (axes,) = panels(1)
    spectra(axes, {f"cutoff {n // 4}": average("uniform", n / 4, n) for n in (32, 64, 128, 256)})
    return figure


def grids():
    figure, both = panels(2)
    for axes, (quality, noise) in zip(both, {"accurate": "0.1%", "noisy": "1%"}.items(), strict=True):
        results = {
            f"{name} {width}": average(name, width, 64, f"optical-2-{quality}")
            for name, width in GRIDS.items()
        }
        spectra(axes, results, f"noise {noise}")
    return figure


def simulating():
    figure, both = panels(2)
    for axes, (wanted, used) in zip(both, ((128, 64), (64, 128)), strict=True):
        results = {
            f"N = {wanted}": average("exponential", 3, wanted),
            f"N = {used}": average("exponential", 3, used),
            f"N = {used}, measure of {wanted}": average("exponential", 3, used, measure={"points": wanted}),
            f"N = {used}, variance × {wanted / used:g}": average(
                "exponential", 3, used, variance_scale=wanted / used
            ),
        }
        spectra(axes, results, f"{wanted} points on {used}")
    return figure


def ladder(density, width):
    figure, (left, right) = panels(2)
    results = {f"N = {n}": average(density, width, n) for n in (32, 64, 128, 256, 512)}
    spectra(left, results, f"{density} {width}")
    for result, colour in zip(results.values(), COLOURS, strict=True):
        right.stairs(result.chi2.histogram.density, result.chi2.histogram.edges, color=colour)
    right.set(xlabel="χ", ylabel="share of the sampled spectra")
    return figure


def default_model():
    fit = avspec.fit_default_model(avspec.example("optical-2-accurate"))
    print(
        *(f"  {each.density}: width {each.width:.3f}, misfit {each.misfit:.4f}" for each in fit.densities),
        sep="\n",
    )
    return fit.plot()


FIGURES = {
    "steps": steps,
    "cutoff": cutoff,
    "grids": grids,
    "simulating": simulating,
    "bad-grid": lambda: ladder("lorentzian", 2.5),
    "default-model": default_model,
    "good-grid": lambda: ladder("gaussian", 2.4),
}

if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else ".")
    folder.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[2:] or FIGURES:
        print(name, flush=True)
        FIGURES[name]().savefig(folder / f"paper-{name}.png", dpi=80)
