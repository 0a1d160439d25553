"""The `pathcat` command."""

import io
import sys
import warnings
from typing import Any

from pathcat.audience import COMMAND_LINE, addressing
from pathcat.cli.commands import app
from pathcat.errors import PathcatError


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _with_default_alpha(arguments: list[str]) -> list[str]:
    """Let `--prune` stand alone, which Typer cannot express for an option that takes a value."""
    following = [*arguments[1:], "--"]
    return [
        "--prune=0.05" if argument == "--prune" and after.startswith("-") else argument
        for argument, after in zip(arguments, following, strict=False)
    ]


def main(arguments: list[str] | None = None) -> None:
    """Run the command. A user's mistake ends it with a short message and status 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Tables that go to a file are UTF-8 on every system; a terminal shows what it can.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    with addressing(COMMAND_LINE), warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = _show_warning
        try:
            app(_with_default_alpha(sys.argv[1:] if arguments is None else arguments), "pathcat")
        except PathcatError as error:
            print(f"Error: {error}", file=sys.stderr)
            raise SystemExit(1) from None
