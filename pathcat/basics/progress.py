"""A progress bar for long resampling."""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import TypeVar

Item = TypeVar("Item")
PATIENCE = 1.0  # Seconds of work before a bar appears.


def tracked(batches: Iterable[tuple[Item, int]], total: int, title: str) -> Iterator[Item]:
    """Pass on batches, given with their sizes; show a bar on a terminal or in a notebook only."""
    start, done, bar = time.monotonic(), 0, None
    with ExitStack() as stack:
        for item, size in batches:
            yield item
            done += size
            if bar is None and done < total and time.monotonic() - start >= PATIENCE:
                from rich.console import Console
                from rich.progress import Progress

                console = Console(stderr=True)
                is_watched = console.is_terminal or console.is_jupyter
                bar = Progress(
                    console=console, transient=True, disable=not is_watched, redirect_stdout=False
                )
                bar.add_task(title, total=total)
                if is_watched:
                    stack.enter_context(bar)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)
