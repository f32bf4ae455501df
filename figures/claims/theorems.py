"""Claims from the theorems and formulas of the paper's main text."""

from collections.abc import Iterator

import numpy as np

from figures.claims.quantities import PAPER_EXPONENTS, exponent, fitted
from figures.claims.verdicts import Claim, verdict
from figures.data import Tables, select

_SLACK = 0.3  # on a fitted exponent, for logarithms and terms of lower order


def claims(tables: Tables) -> Iterator[Claim]:
    for check in (
        _few_kerr,
        _fock_cutoff,
        _small_kappa,
        _branch_count,
        _sampling,
        _observables,
        _sparsification,
    ):
        yield check(tables)


def _growth(tables: Tables, task: str) -> tuple[bool, str]:
    """Whether counted operations and bytes grow no faster than the paper's bound on time."""
    table, within, texts = tables.read("scaling"), True, []
    for column, name in (("operations", "operations grow"), ("memory_mb", "memory grows")):
        powers = {variable: fitted(table, task, variable, column) for variable in "Nm"}
        within &= all(powers[variable] <= PAPER_EXPONENTS[task][variable] + _SLACK for variable in "Nm")
        texts.append(f"{name} as N^{powers['N']:.2f} m^{powers['m']:.2f}")
    return within, ", ".join(texts)


def _few_kerr(tables: Tables) -> Claim:
    rows, (within, growth) = tables.read("general_kerr"), _growth(tables, "evolution")
    error = (rows["true_error"] / rows["tolerance"]).max()
    base = rows["branches"] ** (1 / rows["gates"]) / (
        rows["photons"] + np.log(rows["gates"] / rows["tolerance"])
    )
    return Claim(
        "thm:few-kerr-main",
        "L Kerr gates reach error ε with O(λ + log(L/ε))^L branches, at a cost of m^2 each",
        f"error/ε ≤ {error:.2f}; branches ≤ ({base.max():.2f} (λ + ln(L/ε)))^L; evolution {growth}",
        f"error ≤ ε, a constant of at most 2, exponents at most {_SLACK} above N m^2",
        verdict(error <= 1 and base.max() <= 2 and within),
    )


def _fock_cutoff(tables: Tables) -> Claim:
    rows = tables.read("facts", quantity="levels_above_mean").nlargest(3, "x")
    power = exponent(rows["x"], rows["value"])
    return Claim(
        "eq:NF_gap_scaling_main",
        "The Fock cutoff is λ + O(log 1/ε)",
        f"at fixed ε, the cutoff minus λ grows as λ^{power:.2f}",
        "no growth with λ; corrected: a term sqrt(λ log 1/ε), as in the paper's appendix",
        verdict(power < 0.1, power < 0.6),
    )


def _small_kappa(tables: Tables) -> Claim:
    rows = tables.read("weak_kerr")
    ratio = (rows["true_error"] / rows["paper_bound"]).max()
    small = select(rows, max_flips=rows["max_flips"].max()).nsmallest(4, "delta")
    power = exponent(small["delta"], small["true_error"])
    return Claim(
        "thm:small-kappa-main",
        "With κ ≤ δ/(L(1 + λ^2)), the truncated two-term update has error O(δ) + ε",
        f"error grows as δ^{power:.2f}, and is at most {ratio:.2f} of the bound "
        "of thm:online-pruned-small-kappa",
        "exponent at least 0.9, error within the bound",
        verdict(power >= 0.9 and ratio <= 1),
    )


def _branch_count(tables: Tables) -> Claim:
    rows = tables.read("weak_kerr")
    ratio = (rows["branches"] / rows["paper_branches"]).max()
    return Claim(
        "eq:weak_kerr_branch_scaling_main",
        "At most s flips leave at most the sum of C(L, q) over q ≤ s branches",
        f"branches are {ratio:.2f} of that sum",
        "ratio at most 1",
        verdict(ratio <= 1),
    )


def _sampling(tables: Tables) -> Claim:
    p, (within, growth) = tables.read("histogram")["p_value"].min(), _growth(tables, "metropolis")
    printed, mended = (
        tables.read("facts", quantity=f"envelope_{k}")["value"].max() for k in ("printed", "corrected")
    )
    works = p > 0.01 and within and _growth(tables, "sampling")[0]
    return Claim(
        "thm:readout_sampling_main",
        "Quadrature shots cost O(N m) each, from a proposal whose envelope is M = N",
        f"KS p-value at least {p:.2f}; {growth}; "
        f"an odd cat's density reaches {printed:.1f} times that envelope",
        f"p above 0.01, exponents at most {_SLACK} above N m, density within the envelope; "
        "corrected: M = N sum |c|^2",
        verdict(works and printed <= 1, works and mended <= 1),
    )


def _observables(tables: Tables) -> Claim:
    error, (within, growth) = (
        tables.read("facts", quantity="moment_error")["value"].max(),
        _growth(tables, "expectation"),
    )
    return Claim(
        "thm:readout_observables_main",
        "Polynomial observables are computed exactly in time O(N^2 m)",
        f"moments to degree 4 after squeezing match Fock to {error:.0e}; {growth}",
        f"error below 1e-7, exponents at most {_SLACK} above N^2 m",
        verdict(error < 1e-7 and within),
    )


def _sparsification(tables: Tables) -> Claim:
    ratio = tables.read("facts", quantity="sparsification")["value"].max()
    return Claim(
        "eq:cost_Px_approx_eps",
        "Keeping L random branches leaves a mean squared error of at most (sum |c|)^2/L",
        f"the mean squared error is at most {ratio:.2f} of that",
        "ratio at most 1",
        verdict(ratio <= 1),
    )
