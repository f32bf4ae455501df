"""Error against time for every setting of every solver on the three benchmarks."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables, select
from figures.frontier.ranking import BENCHMARKS, contenders


def draw(tables: Tables) -> Figure:
    runs = contenders(tables)
    figure, axes = style.panels(style.PAGE + 1, 3.7, 1, len(BENCHMARKS))
    for ax, experiment in zip(axes, BENCHMARKS, strict=True):
        rows = select(runs, experiment=experiment)
        for solver, look in style.SOLVERS.items():
            done = select(rows, solver=solver, status="ok").sort_values("seconds")
            if done.empty:
                continue
            front = done[done["error"] <= done["error"].cummin()]
            ax.loglog(done["seconds"], done["error"], **look | {"linestyle": "", "alpha": 0.3})
            ax.loglog(front["seconds"], front["error"], label=solver, **look)
        stopped = rows[rows["status"] != "ok"].groupby("status")["solver"].unique()
        notes = [f"{status.replace('_', ' ')}: {', '.join(solvers)}" for status, solvers in stopped.items()]
        ax.annotate("\n".join(notes), (0, -0.2), xycoords="axes fraction", va="top", fontsize=7.5)
        ax.set(title=experiment, xlabel="time (s)")
        ax.grid(color="0.92")
    axes[0].set_ylabel("worst error of five observables")
    style.legend_below(figure, axes, 5)
    return figure
