"""The `pathcat` command."""

import sys

import typer

import pathcat

app = typer.Typer(add_completion=False, no_args_is_help=True)


@app.callback()
def _root() -> None:
    """Path analysis for categorical data."""


@app.command()
def demo() -> None:
    """Fit the complete model to the college-plans data, and draw it in this folder."""
    result = pathcat.fit(pathcat.datasets.COLLEGE_MODEL, pathcat.datasets.college_plans())
    print(result)
    print(f"\nWrote {result.save('college_plans.png')}", file=sys.stderr)


def main() -> None:
    """Run the command."""
    app()
