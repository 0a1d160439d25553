"""Tell the user how far long work has come."""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any, TypeVar

from pathcat.audience import Watcher, audience

Item = TypeVar("Item")

PATIENCE = 1.0  # Seconds of work before a bar appears: a shorter wait needs no explaining.
_SECONDS_BETWEEN_NEWS = 0.2  # Often enough to look smooth, and too seldom to slow a page.


def announce(title: str) -> None:
    """Tell whoever is watching what is being done."""
    watcher = audience().watcher
    if watcher is not None:
        watcher(title, None)


def tracked(batches: Iterable[tuple[Item, int]], total: int, title: str) -> Iterator[Item]:
    """Pass on batches, which come with their sizes, and report how much of `total` is done."""
    watcher = audience().watcher
    if watcher is None:
        return _with_bar(batches, total, title)
    return _with_news(batches, total, title, watcher)


def _with_news(
    batches: Iterable[tuple[Item, int]], total: int, title: str, watcher: Watcher
) -> Iterator[Item]:
    last_news = time.monotonic()
    done = 0
    for item, size in batches:
        yield item
        done += size
        if time.monotonic() - last_news >= _SECONDS_BETWEEN_NEWS or done == total:
            watcher(title, done / total if done < total else None)
            last_news = time.monotonic()


def _with_bar(batches: Iterable[tuple[Item, int]], total: int, title: str) -> Iterator[Item]:
    start = time.monotonic()
    done = 0
    bar = None
    with ExitStack() as stack:
        for item, size in batches:
            yield item
            done += size
            if bar is None and done < total and time.monotonic() - start >= PATIENCE:
                bar = _open_bar(title, total, stack)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)


def _open_bar(title: str, total: int, stack: ExitStack) -> Any:
    """Start a bar, which shows only on a terminal or in a notebook."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    is_watched = console.is_terminal or console.is_jupyter
    bar = Progress(console=console, transient=True, disable=not is_watched, redirect_stdout=False)
    bar.add_task(title, total=total)
    if is_watched:
        stack.enter_context(bar)
    return bar
