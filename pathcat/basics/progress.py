"""A progress bar for long resampling."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
PATIENCE = 1.0  # Seconds of work before a bar appears.
_SECONDS_BETWEEN_NEWS = 0.2
_WATCHER: ContextVar[Callable[[str, float | None], None] | None] = ContextVar(
    "watcher", default=None
)


@contextmanager
def watched_by(watcher: Callable[[str, float | None], None]) -> Iterator[None]:
    """Tell a function, in place of the terminal, what is being done and how far it has come."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def announce(title: str, share: float | None = None) -> None:
    """Tell whoever is watching."""
    if watcher := _WATCHER.get():
        watcher(title, share)


def tracked(batches: Iterable[tuple[Item, int]], total: int, title: str) -> Iterator[Item]:
    """Pass on batches, given with their sizes; show a bar on a terminal or in a notebook only."""
    start, done, bar = time.monotonic(), 0, None
    with ExitStack() as stack:
        for item, size in batches:
            yield item
            done += size
            if _WATCHER.get():
                if time.monotonic() - start >= _SECONDS_BETWEEN_NEWS or done == total:
                    announce(title, done / total if done < total else None)
                    start = time.monotonic()
            elif bar is None and done < total and time.monotonic() - start >= PATIENCE:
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
