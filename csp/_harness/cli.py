"""The `csp` command. Everything heavy is imported inside a command, so that --help answers at once."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from csp._support.errors import suggest
from csp._version import __version__

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder for tables, figures and the report.")]
Cores = Annotated[str, typer.Option(metavar="N", help="Cores to use: a number, or 'all'.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", "-n", help="Check everything and list the jobs; write nothing.")
]
Profile = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Snakemake profile: 'slurm', 'generic', a folder, or 'none'."),
]
Study = Annotated[
    str, typer.Option(metavar="NAME", help="'paper', 'frontier', 'benchmarks' or 'validation'.")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"csp {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Coherent-state propagation beside Fock and TDVP baselines.

    Exit codes: 0 all is well, 1 a run failed or regressed, 2 bad input.
    """


@app.command()
def run(
    file: Annotated[Path, typer.Argument(help="Experiment file (YAML).")],
    out: Out,
    cores: Cores = "all",
    dry_run: DryRun = False,
    profile: Profile = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Earlier results to compare with.")
    ] = None,
) -> None:
    """Run an experiment file. The same command resumes an interrupted run."""
    from csp._harness import commands
    from csp._harness.jobs import plan

    file, out, baseline = file.expanduser(), out.expanduser(), baseline and baseline.expanduser()
    if baseline:
        from csp._harness.results.compare import read_folder

        read_folder(baseline)
        if baseline.resolve() == out.resolve():
            raise ValueError("--baseline and --out must be different folders")
    raise typer.Exit(commands.run(plan.plan_file(file, baseline), out, cores, profile, dry_run))


@app.command()
def check(file: Annotated[Path, typer.Argument(help="Experiment file (YAML).")]) -> None:
    """Print an experiment as it was understood, with its Hamiltonian and its defaults. Nothing runs."""
    from csp._harness import understood
    from csp._harness.commands import say
    from csp._harness.files.experiment import load

    for line in understood.lines(load(file.expanduser())):
        say(line)


@app.command()
def reproduce(
    out: Out, cores: Cores = "all", dry_run: DryRun = False, profile: Profile = None, study: Study = "paper"
) -> None:
    """Compute every figure and table of the paper."""
    from csp._harness import commands
    from csp._harness.jobs import plan

    if study not in plan.studies():
        raise ValueError(f"no study {study!r}; {suggest(study, plan.studies())}")
    raise typer.Exit(commands.run(plan.plan_study(study), out.expanduser(), cores, profile, dry_run))


@app.command()
def compare(
    old: Annotated[Path, typer.Argument(help="The trusted result folder.")],
    new: Annotated[Path, typer.Argument(help="The result folder to judge.")],
    speed: Annotated[bool, typer.Option(help="Compare speed as well as values.")] = True,
) -> None:
    """Compare two result folders: exit 0 if the same, 1 on a regression, 2 if they cannot be compared."""
    from csp._harness import commands

    raise typer.Exit(commands.compare(old.expanduser(), new.expanduser(), speed))


@app.command()
def example(name: Annotated[str, typer.Argument(help="Leave it out to list the examples.")] = "") -> None:
    """Print an example experiment file."""
    from csp._harness.jobs.sources import ROOT

    files = {path.stem: path for path in sorted((ROOT / "config" / "examples").glob("*.yaml"))}
    if name and name not in files:
        raise ValueError(f"no example {name!r}; {suggest(name, files)}")
    print(files[name].read_text(encoding="utf-8").rstrip() if name else "\n".join(files))


@app.command()
def schema() -> None:
    """Print the JSON Schema of experiment files, for editors."""
    from csp._harness.files.schema import schema

    print(json.dumps(schema(), indent=1))


def main() -> None:
    try:
        app(prog_name="csp")
    except (ValueError, OSError) as error:
        from csp._harness.commands import say

        say(f"error: {error}", error=True)
        sys.exit(2)
