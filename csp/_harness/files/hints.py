"""What someone probably meant by a key that we do not have."""

import re
from collections.abc import Collection

from csp._support.errors import suggest

# For each of our keys, its names in papers and in other programs.
_ALSO_CALLED = {
    "loss": "kappa κ gamma γ decay decayrate damping linewidth lossrate kappa1 gamma1 dissipation",
    "U": "kerr chi χ k anharmonicity nonlinearity interaction selfkerr",
    "detuning": "delta δ omega ω frequency mu μ",
    "drive": "f eps epsilon ε eta η amplitude driving force",
    "pump": "squeezing twophotondrive parametricdrive eps2 epsilon2",
    "J": "g hopping coupling tunneling tunnelling",
    "thermal": "nth nbar temperature",
    "dephasing": "gammaphi kappaphi γφ κφ",
    "two_photon_loss": "kappa2 gamma2 κ2",
    "modes": "sites nmodes nummodes nsites m",
    "levels": "dim dims",
    "hamiltonian": "h",
    "jumps": "cops collapse collapseoperators dissipators lindblad",
    "observables": "eops expect measure",
    "times": "tlist",
    "initial": "psi0 rho0 state initialstate",
    "solvers": "method methods",
    "rtol": "tolerance tol accuracy precision",
    "decay_rates": "gap liouvilliangap rates eigenvalues",
    "frequencies": "wlist omegas",
    "delays": "taulist tau taus",
}
_CONVENTIONS = {
    "loss": "the rate at which the photon number decays",
    "U": "the term U n^2/2",
    "detuning": "the term -detuning n",
    "drive": "the term drive adag + h.c.",
    "pump": "the term pump adag^2/2 + h.c.",
    "J": "the term -J adag_j a_k on each link",
    "thermal": "the bath's mean photon number",
}
_MEANT = {word: key for key, words in _ALSO_CALLED.items() for word in words.split()}


def right_key(unknown: str, known: Collection[str], of_model: Collection[str]) -> str:
    """The end of the message for an unknown key."""
    meant = _MEANT.get(re.sub(r"[-_ \\]", "", unknown.lower()), unknown)
    convention = f" ({_CONVENTIONS[meant]})" if meant in _CONVENTIONS else ""
    if meant in known:
        return f"did you mean {meant!r}{convention}?"
    if meant in of_model and "model" in known:
        return f"{meant!r}{convention} goes under model, indented"
    if unknown in ("title", "labels", "units", "log") and "plot" in known:
        return f"{unknown!r} goes under plot, indented"
    if unknown in ("xlabel", "ylabel", "xscale", "yscale", "logx", "logy") and "labels" in known:
        return "name an axis by what it shows, as in labels: {n0: photons} and log: [n0]"
    if "transmission" in known and meant == "loss":
        return "did you mean 'transmission' (the share of the photons that is kept)?"
    if "kappa" in known and meant == "U":
        return "did you mean 'kappa'?"
    return suggest(unknown, known)
