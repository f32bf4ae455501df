"""The solver registry. Jobs do not import it, so a new entry reruns nothing."""

from typing import Any

from csp._interface.settings import Settings, choice, real, whole
from csp._interface.solver import ANY_STATE, FEATURES, AnyState, GaussianState, Solver, State, Task, features
from csp._problems.steady import Steady
from csp._support.errors import suggest

_LOSS_AND_PUMP = ("loss", "pump")
_SQUEEZED = ("squeezed_state",)
_BOSE_HUBBARD = (*_LOSS_AND_PUMP, "gain", "dephasing", "two_photon_loss", *ANY_STATE)  # on oscillators


def _finer_fock(settings: Settings) -> Settings:
    if "cutoff" in settings:
        return settings | {"cutoff": settings["cutoff"] + 2}
    return settings | {"tolerance": settings["tolerance"] / 10}


def _finer_mps(settings: Settings) -> Settings:
    chi, sweeps = settings.get("chi", 16), settings.get("sweeps", 1)
    finer = {"n_max": settings["n_max"] + 2, "chi": chi + (chi + 1) // 2, "sweeps": 2 * sweeps}
    return settings | finer | {"accuracy": settings.get("accuracy", 1e-9) / 10}


def _fock(module: str, takes: tuple[str, ...] = _LOSS_AND_PUMP, **settings: object) -> Solver:
    """A solver in a Fock basis takes a cutoff, or a tolerance from which it finds one."""
    every: dict = {"cutoff": whole(2, 10_000), "tolerance": real(1e-12), **settings}
    either = ("cutoff", "tolerance")
    return Solver(f"{module}:evolve", every, either=either, refine=_finer_fock, takes=takes)


_ACCURACY = real(1e-14, 0.1)

SOLVERS = {
    "auto": Solver(
        "csp._solvers.auto:evolve",
        {"tolerance": real(1e-12), "seed": whole(0)},
        takes=(*FEATURES, "steady", "many_modes"),
        needs_accuracy=True,
    ),
    "adaptive": Solver(
        "csp._baselines.adaptive.solver:evolve",
        {"tolerance": real(1e-12), "max_work": real(1e6)},
        takes=FEATURES,
        reads_accuracy=True,
        needs_accuracy=True,
    ),
    "variational": Solver(
        "csp._methods.variational.method:Variational",
        {"tolerance": real(0), "max_branches": whole(1), "seed": whole(0)},
        takes=_LOSS_AND_PUMP + _SQUEEZED,
        fitted=True,
    ),
    "finite_fourier": Solver(
        "csp._methods.finite_fourier:FiniteFourier",
        {"M": whole(1, 1_000_000), "max_branches": whole(1, optional=True)},
        required=("M",),
        takes=_SQUEEZED,
    ),
    "general_kerr": Solver(
        "csp._methods.general_kerr:GeneralKerr",
        {"tolerance": real(1e-14)},
        required=("tolerance",),
        takes=_SQUEEZED,
    ),
    "two_term": Solver(
        "csp._methods.two_term:TwoTerm", {"max_flips": whole(0, optional=True)}, takes=_SQUEEZED
    ),
    "positive_p": Solver(
        "csp._methods.dyads.solver:integrate",
        {"trajectories": whole(16, 10**12), "seed": whole(0)},
        takes=(*_BOSE_HUBBARD, "cross_kerr", "gaussian_state", "steady", "many_modes"),
        reads_accuracy=True,
        samples=True,
    ),
    "fock": _fock(
        "references.fock", (*FEATURES, "steady"), accuracy=_ACCURACY, basis=choice("number", "site")
    ),
    "fock_total": _fock("csp._baselines.fock_total", FEATURES),
    "fock_displaced": _fock("csp._baselines.fock_displaced", FEATURES, frames=choice("one", "each")),
    "fock_active": _fock("csp._baselines.fock_active", takes=()),
    "orbitals": Solver(
        "csp._baselines.stationary.solver:steady",
        {"max_states": whole(8, 10_000)},
        takes=(*FEATURES, "steady"),
        evolves=False,
    ),
    "mean_field": Solver(
        "csp._baselines.mean_field:evolve", takes=(*_BOSE_HUBBARD, "cross_kerr", "any_term")
    ),
    "gaussian": Solver("csp._baselines.gaussian:evolve", {"tolerance": real(1e-12)}, takes=_BOSE_HUBBARD),
    "tdvp": Solver(
        "references.tdvp:evolve",
        {
            "n_max": whole(1, 10_000),
            "chi": whole(1, 10_000),
            "sweeps": whole(1, 10_000),
            "start": choice("expand", "graded", "plain"),
            "accuracy": _ACCURACY,
            "frame": choice("fixed", "displaced"),
        },
        required=("n_max",),
        refine=_finer_mps,
        takes=("pump", *ANY_STATE),
        tolerance=2e-5,
    ),
}


def able(task: Task | Steady, state: AnyState) -> list[str]:
    """The solvers that take all that this job has."""
    needed = features(task, state).keys()
    kinds = {name: solver for name, solver in SOLVERS.items() if solver.evolves or task.kind == "steady"}
    names = [name for name, solver in kinds.items() if needed <= set(solver.takes)]
    names = [name for name in names if not (task.kind == "circuit" and SOLVERS[name].reads_accuracy)]
    return [name for name in names if not (SOLVERS[name].samples and _not_sampled(task, state))]


def require_able(name: str, task: Task | Steady, state: AnyState) -> None:
    """Refuse a job that this solver cannot do, and name those that can."""
    if task.kind != "steady" and not SOLVERS[name].evolves:
        raise ValueError(f"{name} finds only steady states; use one of {', '.join(able(task, state))}")
    for feature, words in features(task, state).items():
        if feature not in SOLVERS[name].takes:
            raise ValueError(f"{name} cannot simulate {words}; use one of {', '.join(able(task, state))}")
    in_time_only = task.kind == "circuit" and SOLVERS[name].reads_accuracy
    if (SOLVERS[name].samples or in_time_only) and (words := _not_sampled(task, state)):
        raise ValueError(f"{name} cannot simulate {words}; use one of {', '.join(able(task, state))}")


def _not_sampled(task: Task | Steady, state: Any) -> str:
    """Words for what keeps random trajectories from this job, if anything does."""
    if task.kind == "circuit":
        return "a circuit, but only a model in true time"
    if task.kind == "steady":
        return ""
    if isinstance(state, GaussianState):
        simple = state._independent
    elif not isinstance(state, State):
        simple = False
    else:
        one_branch = all(len(factor) == 1 for factor in state._factors or [state])
        simple = one_branch and not (state.squeezed or task.preparation)
    return "" if simple else "this initial state, but only a coherent or a thermal one"


def find(name: str) -> Solver:
    if not isinstance(name, str) or name not in SOLVERS:
        raise ValueError(f"unknown solver {name!r}; {suggest(name, SOLVERS)}")
    return SOLVERS[name]


def checked_settings(name: str, settings: Settings, accurate: bool = False) -> Settings:
    """If `accurate`, rtol or atol is given, and stands in for a tolerance that the solver would need."""
    solver = find(name)
    if accurate and "tolerance" in solver.settings and not settings.keys() & {"tolerance", *solver.either}:
        stand_in = checked_settings(name, settings | {"tolerance": 1e-2})
        return {key: stand_in[key] for key in settings}
    if unknown := [key for key in settings if key not in solver.settings]:
        hint = suggest(unknown[0], solver.settings) if solver.settings else "it has none"
        raise ValueError(f"the solver {name} has no setting {unknown[0]!r}; {hint}")
    if missing := [key for key in solver.required if key not in settings]:
        raise ValueError(f"the solver {name} needs the setting {missing[0]!r}")
    if solver.either and sum(key in settings for key in solver.either) != 1:
        raise ValueError(f"the solver {name} takes exactly one of {' and '.join(solver.either)}")
    return {key: solver.settings[key].checked(key, value) for key, value in settings.items()}
