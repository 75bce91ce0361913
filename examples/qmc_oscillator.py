"""A small QMC simulation that submits its bins to avspec and compares the spectrum with the exact one.

Path-integral Monte Carlo of the anharmonic oscillator H = p²/2 + x²/2 + x⁴/4 measures χ(τ) = ⟨x(τ) x(0)⟩.
Start `avspec serve`, or set AVSPEC_URL and AVSPEC_TOKEN, then run `python examples/qmc_oscillator.py`.
"""

import numpy as np

import avspec

BETA, SLICES = 4.0, 32
DTAU = BETA / SLICES
BINS, SWEEPS, SEED = 256, 3000, 1
WINDOWS = [(0.0, 0.7), (0.7, 2.5), (2.5, 10.0)]


def potential(x):
    square = x * x
    return square / 2 + square**2 / 4


def simulate():
    """Metropolis sweeps over independent paths, one for each bin. Returns χ(τ) up to β/2, one row a bin."""
    random = np.random.default_rng(SEED)
    paths, total, warmup = np.zeros((BINS, SLICES)), 0.0, SWEEPS // 5
    for sweep in range(warmup + SWEEPS):
        # Slices of one parity do not interact, so they move together.
        for parity in (0, 1):
            old = paths[:, parity::2]
            neighbours = (np.roll(paths, 1, axis=1) + np.roll(paths, -1, axis=1))[:, parity::2]
            new = old + random.uniform(-0.7, 0.7, old.shape)
            kinetic = (new - old) * (new + old - neighbours) / DTAU
            change = kinetic + DTAU * (potential(new) - potential(old))
            paths[:, parity::2] = np.where(random.exponential(size=old.shape) > change, new, old)
        # Shifting whole paths moves their slowest mode.
        new = paths + random.uniform(-1, 1, (BINS, 1))
        change = DTAU * (potential(new) - potential(paths)).sum(axis=1, keepdims=True)
        paths = np.where(random.exponential(size=(BINS, 1)) > change, new, paths)
        if sweep >= warmup:
            total += abs(np.fft.rfft(paths)) ** 2
    return np.fft.irfft(total / SWEEPS)[:, : SLICES // 2 + 1] / SLICES


def exact_poles():
    """Frequencies and weights of χ″(ω)/ω from the transfer matrix, which has the same time step."""
    x, dx = np.linspace(-4, 4, 160, retstep=True)
    action = (x[:, None] - x) ** 2 / (2 * DTAU) + DTAU * (potential(x)[:, None] + potential(x)) / 2
    eigenvalues, states = np.linalg.eigh(dx * np.exp(-action))
    energies, states = -np.log(eigenvalues[:-13:-1]) / DTAU, states[:, :-13:-1]
    occupation = np.exp(-BETA * energies) / np.exp(-BETA * energies).sum()
    lower, upper = np.triu_indices(len(energies), 1)
    omega, element = energies[upper] - energies[lower], (states.T * x @ states)[lower, upper]
    return omega, np.pi * element**2 * (occupation[lower] - occupation[upper]) / omega


def main():
    bins = simulate()
    spec = {
        "kernel": "boson_tau",
        "beta": BETA,
        "data": {"axis": DTAU * np.arange(bins.shape[1]), "bins": bins},
        "windows": WINDOWS,
        "name": "anharmonic oscillator",
        "metadata": {"slices": SLICES, "sweeps": SWEEPS},
    }
    with avspec.Client() as client:
        # With a key, a simulation that is restarted after submitting gets the same job back.
        job = client.submit(spec, key=f"oscillator-{SLICES}-{SWEEPS}-{SEED}")
        result = client.result(job)
    omega, weights = exact_poles()
    print(f"job {job['id']}: verdict {result.verdict.level}")
    print(*(f"{title:>9}" for title in ("from", "to", "weight", "95% low", "95% high", "exact")))
    for window in result.windows:
        exact = weights[(window.from_ <= omega) & (omega < window.to)].sum()
        columns = (window.from_, window.to, window.mean, window.low, window.high, exact)
        print(*(f"{number:9.4f}" for number in columns))


if __name__ == "__main__":
    main()
