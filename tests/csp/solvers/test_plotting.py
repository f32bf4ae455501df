"""The plot of a result, and the labels that all plots share."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

import csp
from csp._support import labels


def test_each_observable_has_its_own_panel():
    run = csp.evolve(
        csp.BoseHubbard(1, detuning=1), csp.coherent(2), [0, 1], ["n0", "a0"], solver="mean_field"
    )
    number, field = run.plot(Figure().subplots(2), panels=True)
    assert (number.get_ylabel(), field.get_xlabel()) == (r"$\langle n_{0}\rangle$", "time")
    ends = [line.get_ydata()[-1] for line in [*number.lines, *field.lines]]
    assert ends == pytest.approx([4, 2 * np.cos(1), 2 * np.sin(1)], abs=1e-6)
    with pytest.raises(ValueError, match="each of 2 panel"):
        run.plot(Figure().subplots(), panels=True)


@pytest.mark.parametrize(
    "label, expected",
    [
        (labels.observable("g2(0)", modes=1), "$g^{(2)}(0)$"),
        (labels.observable("g2(0, 1)"), "$g^{(2)}_{0,1}(0)$"),
        (labels.observable("Re(adag0^2*a1)"), r"Re $\langle a_{0}^{\dagger 2}a_{1}\rangle$"),
        (labels.observable("var(X0)"), r"$\mathrm{Var}(X_{0})$"),
        (labels.observable("2*3*(n[j] - 1)**2"), r"$\langle 2\cdot 3(n_{j}-1)^{2}\rangle$"),
        (labels.observable("$n0$"), r"\$n0\$"),
        (labels.observable("n0^2 ^2"), "n0^2 ^2"),
        (labels.swept("model.detuning"), r"detuning $\Delta$"),
        (labels.swept("model.hamiltonian.adag0 + h.c."), r"coefficient of $a_{0}^{\dagger }+\mathrm{h.c.}$"),
        (labels.swept("circuit.2.kappa"), r"$\kappa$ of gate 2"),
    ],
)
def test_labels(label, expected):
    assert label == expected
    MathTextParser("path").parse(label)
