"""Set the machine up for work on small arrays: one thread, and memory that stays at hand."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

# The number of cells from which a matrix product is worth sharing among threads. A judgement.
_FEWEST_FOR_THREADS = 100_000

_controller = cache(ThreadpoolController)


def threads_for(cells: int) -> AbstractContextManager[Any]:
    """Return a context that limits BLAS to one thread, unless there are many cells.

    On a busy machine, threads that wait for one another make a small fit ten times slower.
    """
    if cells >= _FEWEST_FOR_THREADS:
        return nullcontext()
    # glibc keeps up to twice the largest array ever freed, and hands the rest back to the system,
    # which doubles the time of a loop over blocks. Freeing 16 MB, never touched, raises that limit.
    np.empty(2**21)
    return _controller().limit(limits=1, user_api="blas")
