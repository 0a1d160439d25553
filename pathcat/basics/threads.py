"""Keep small matrix products on one thread."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_FEWEST_FOR_THREADS = 100_000

_controller = cache(ThreadpoolController)


def threads_for(cells: int) -> AbstractContextManager[Any]:
    """On a busy machine, threads that wait for one another make a small fit ten times slower."""
    if cells >= _FEWEST_FOR_THREADS:
        return nullcontext()
    return _controller().limit(limits=1, user_api="blas")
