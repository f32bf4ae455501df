"""Group a circuit's on-site gates into the layers that are fitted."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csp._problems.circuit import Circuit, angles_by_mode, layers
from csp._problems.gates import Gate, Kerr, Squeeze
from csp._problems.model_gates import OnSite


@dataclass(frozen=True, eq=False)
class Layer:
    """exp(i sum_j (kappa_j n_j^2 + theta_j n_j - (pairing_j a_j^dag^2 + h.c.)/2))."""

    kappa: np.ndarray
    theta: np.ndarray
    pairing: np.ndarray

    @cached_property
    def active(self) -> np.ndarray:
        """The modes on which it does more than rotate."""
        return np.flatnonzero((self.kappa != 0) | (self.pairing != 0))

    @cached_property
    def pumped(self) -> list[int]:
        return self.pairing.nonzero()[0].tolist()

    @cached_property
    def unpumped_kappa(self) -> np.ndarray:
        return np.where(self.pairing == 0, self.kappa, 0.0)


Stage = Gate | Layer


def stages(circuit: Circuit, mixed: bool) -> list[list[Stage]]:
    """Each step as exact gates and fitted layers.

    A Squeeze is fitted in a mixture, and before the last on-site gate. Otherwise it is the exact final layer.
    """
    made: dict[tuple[int, bool], tuple[list[Stage], bool]] = {}  # a model repeats one step many times
    backwards, fit_squeezing = [], mixed
    for step in reversed(circuit.steps):
        key = id(step), fit_squeezing
        if key not in made:
            made[key] = _step(step, circuit.modes, fit_squeezing)
        step_stages, fit_squeezing = made[key]
        backwards.append(step_stages)
    return backwards[::-1]


def _step(step: tuple[Gate, ...], modes: int, fit_squeezing: bool) -> tuple[list[Stage], bool]:
    """The step's stages, and whether squeezing in earlier steps must be fitted."""
    backwards: list[Stage] = []
    for group in reversed(list(layers(step))):
        if isinstance(group, list | OnSite):
            fit_squeezing = True
            backwards += _on_site(group, modes)
        elif isinstance(group, Squeeze) and group._squeezes and fit_squeezing:
            pairing = np.zeros(modes, complex)
            pairing[group.mode] = -1j * group.r * np.exp(1j * group.phi)
            backwards.append(Layer(np.zeros(modes), np.zeros(modes), pairing))
        else:
            backwards.append(group)
    return backwards[::-1], fit_squeezing


def _on_site(group: list[Kerr] | OnSite, modes: int) -> Iterator[Layer]:
    """Nothing, if the gates are the identity."""
    if isinstance(group, OnSite):
        layer = Layer(-group.U * group.t / 2, group.detuning * group.t, group.pump * group.t)
    else:
        layer = Layer(np.zeros(modes), np.zeros(modes), np.zeros(modes, complex))
        for mode, angle in angles_by_mode(group).items():
            layer.kappa[mode] = angle
    if layer.kappa.any() or layer.theta.any() or layer.pairing.any():
        yield layer
