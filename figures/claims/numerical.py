"""Claims from the paper's numerical sections."""

from collections.abc import Iterator

import numpy as np

from figures.claims.quantities import (
    FIG3_OBSERVABLES,
    PAPER_SECONDS,
    SCAN_OBSERVABLES,
    amplitude,
    exponent,
    scan_points,
)
from figures.claims.verdicts import INCONCLUSIVE, MARGIN, Claim, timed_verdict, verdict
from figures.data import Tables, select


def claims(tables: Tables) -> Iterator[Claim]:
    yield _follows(tables, "fig:numerics_three_observables", "three_mode", "fock", FIG3_OBSERVABLES)
    yield _follows(tables, "fig:mps_benchmark (a)", "six_mode", "tdvp", ["X0*X1"])
    for check in (
        _tradeoff,
        _mps,
        _speedup,
        _readout,
        _memory,
        _four_modes,
        _angle,
        _cutoff,
        _amplitude,
        _energy,
    ):
        yield check(tables)


def _follows(tables: Tables, label: str, experiment: str, baseline: str, observables: list[str]) -> Claim:
    errors, shares = [], []
    for observable in observables:
        ours, theirs = (
            tables.curve(experiment, s, observable)["value"] for s in ("finite_fourier", baseline)
        )
        errors.append((ours - theirs).abs().max())
        shares.append(errors[-1] / np.ptp(theirs))
    return Claim(
        label,
        f"The coherent-state curves closely follow {baseline}",
        "; ".join(
            f"{o}: {e:.2g} ({s:.0%} of its range)"
            for o, e, s in zip(observables, errors, shares, strict=True)
        ),
        "largest error within 5% of each curve's range",
        verdict(max(shares) <= 0.05),
    )


def _tradeoff(tables: Tables) -> Claim:
    points = scan_points(tables)
    errors = [points.pivot(index="S", columns="M", values=f"rel_error {o}") for o in SCAN_OBSERVABLES]
    least, *larger = errors[0].columns
    worse = [M for M in larger if all((error[M] > error[least]).any() for error in errors)]
    crossing = [M for M in worse if all(error[M].iloc[-1] < error[least].iloc[-1] for error in errors)]
    return Claim(
        "fig:mps_benchmark (b, c)",
        "A larger M can be worse at small S, and is better once S is large enough",
        f"against M = {least}: worse at some S for M in {worse}, "
        f"then better at S = {points['S'].max()} for {crossing}",
        "both observables cross for every M; corrected: for some M, within the S that was scanned",
        verdict(crossing == larger, bool(crossing)),
    )


def _mps(tables: Tables) -> Claim:
    scan = tables.read("observables", experiment="six_mode_scan", solver="finite_fourier")
    ours = scan.groupby("run")["abs_error"].max().min()
    tdvp = max(tables.curve("six_mode", "tdvp", o)["abs_error"].iloc[-1] for o in SCAN_OBSERVABLES)
    return Claim(
        "eq:mps_relative_error",
        "No setting was found where the method outperforms MPS",
        f"best error in the scan {ours:.1e}; TDVP {tdvp:.1e}",
        "no scanned setting is as accurate as TDVP",
        verdict(ours > tdvp),
    )


def _time_ratio(tables: Tables, column: str) -> float:
    return tables.run("three_mode", "fock")[column] / tables.run("three_mode", "finite_fourier")[column]


def _speedup(tables: Tables) -> Claim:
    """The two times are too close to decide, so counts do, unless the times plainly disagree with them."""
    paper = PAPER_SECONDS["fock"][0] / PAPER_SECONDS["finite_fourier"][0]
    counts = tables.read("facts").groupby("quantity")["value"].max()
    counted = counts["fock_operations"] / counts["coherent_operations"]
    timed = _time_ratio(tables, "evolve_seconds")
    contradicted = counted > 1 and timed < 1 / MARGIN
    return Claim(
        "tab:runtime_fock (evolution)",
        f"Evolution is {paper:.0f} times faster than dense Fock",
        f"{counted:.1f} times fewer operations, {timed:.1f} times as fast, and far less accurate",
        "operations fewer by a tenth of the printed ratio; corrected: fewer at all",
        INCONCLUSIVE if contradicted else verdict(counted >= paper / 10, counted > 1),
    )


def _readout(tables: Tables) -> Claim:
    ratio = 1 / _time_ratio(tables, "one_observable_seconds")
    return Claim(
        "tab:runtime_fock (observable)",
        "One observable takes longer than in Fock space",
        f"{ratio:.0f} times longer",
        f"ratio above 1, by a margin of {MARGIN}",
        timed_verdict(ratio),
    )


def _memory(tables: Tables) -> Claim:
    modes = tables.problem("three_mode")["model"]["modes"]
    ours = 16 * (modes + 1) * tables.run("three_mode", "finite_fourier")["branches"]
    fock = 16 * tables.run("three_mode", "fock")["cutoff"] ** modes
    return Claim(
        "eq:fock_state_three_mode",
        "The three-mode benchmark needs less memory than dense Fock",
        f"the coherent sum takes {ours / 1e3:.0f} kB, the Fock vector {fock / 1e3:.0f} kB",
        "the stored state is smaller",
        verdict(ours < fock),
    )


def _four_modes(tables: Tables) -> Claim:
    """Load only lengthens a run, so one that finishes in time decides, and one that does not cannot."""
    run = tables.run("four_mode_fock", "fock")
    finished = run["status"] == "ok"
    cost = f"{run['seconds']:.0f} s and {run['peak_memory_mb']:.0f} MB" if finished else run["status"]
    too_large = run["peak_memory_mb"] > 4000
    decided = too_large or (finished and run["seconds"] < 3600)
    return Claim(
        "eq:fock_state_three_mode",
        "At about 20 levels per mode, dense Fock is impractical beyond three modes",
        f"four modes at {run['cutoff']:.0f} levels: {cost}",
        "four modes pass an hour or 4 GB",
        verdict(too_large) if decided else INCONCLUSIVE,
    )


def _angle(tables: Tables) -> Claim:
    problem = tables.problem("three_mode")
    kappa = problem["model"]["U"] * problem["time"] / (2 * problem["steps"])
    return Claim(
        "eq:kappa_numerics_small_ng",
        "The three-mode Kerr angle is |κ| = 0.04",
        f"{kappa:g}",
        "equal",
        verdict(bool(np.isclose(kappa, 0.04))),
    )


def _cutoff(tables: Tables) -> Claim:
    run, log = tables.run("three_mode", "fock"), np.log(1e9)
    formula = np.ceil(2 + np.sqrt(4 * log) + 2 * log / 3 - 1)
    photons = select(tables.read("observables"), experiment="three_mode", run=run["run"], observable="n0")[
        "value"
    ].max()
    return Claim(
        "eq:fock_cutoff_numerics",
        "λ = 2 and ε = 1e-9 give 24 Fock levels, which suffice",
        f"the formula gives {formula:.0f}; photons per mode reach {photons:.2f}; "
        f"top-level weight {run['cutoff_weight']:.0e}",
        "24, and a weight below 1e-9",
        verdict(formula == 24 and run["cutoff_weight"] < 1e-9),
    )


def _amplitude(tables: Tables) -> Claim:
    largest, drive = (
        amplitude(tables, "max").iloc[1:],
        abs(complex(tables.problem("three_mode")["model"]["drive"])),
    )
    power, slope = exponent(largest.index, largest), np.polyfit(largest.index, largest, 1)[0] / drive
    return Claim(
        "fig:alpha_diagnostics",
        "The largest amplitude grows about linearly in time, with a slope set by |Ω|",
        f"it grows as t^{power:.2f}, with slope {slope:.2f} |Ω|",
        "exponent within 0.2 of 1, slope within a factor of 2",
        verdict(abs(power - 1) <= 0.2 and 0.5 <= slope <= 2),
    )


def _energy(tables: Tables) -> Claim:
    largest = amplitude(tables, "max").iloc[1:]
    power = exponent(largest.index, largest**2)
    return Claim(
        "eq: lambda linear growth  main",
        "λ = max |α|^2 grows at most linearly with depth",
        f"λ grows as depth^{power:.2f}",
        "exponent at most 1.2; corrected: |α| is linear, so at most 2.2",
        verdict(power <= 1.2, power <= 2.2),
    )
