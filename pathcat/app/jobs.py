"""Long work runs in a second process, so that the page stays alive and the work can be stopped."""

import multiprocessing
import signal
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pathcat.app.wording import in_plain_words
from pathcat.errors import PathcatError

_STOPPED = "This was stopped."
_LOST = "This ran out of memory, or was ended from outside. Try fewer variables."
_UNEXPECTED = (
    "pathcat met something that it did not expect. Your choices are kept. The window in which you "
    "started it has the details, for a report of the fault."
)


@dataclass(frozen=True)
class Outcome:
    """What a task gave, or why it gave nothing."""

    value: Any = None
    error: str = ""


@dataclass(frozen=True)
class Progress:
    """What is being done, and the share of it that is done, if that is known."""

    title: str
    share: float | None = None


class _Job(NamedTuple):
    """One request for work."""

    slot: str  # What it is for, such as "fit".
    arguments: str  # Their repr, by which the same request is known again.


class Jobs:
    """It runs one task at a time. Each slot remembers its last job and the outcome."""

    def __init__(self, folder: Path, on_change: Callable[[], None]) -> None:
        self.folder = folder
        self.on_change = on_change
        self.progress: Progress | None = None
        self._finished: dict[str, tuple[_Job, Outcome]] = {}
        self._running: _Job | None = None
        self._lock = threading.RLock()
        self._start_worker()

    def _start_worker(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, other_end = context.Pipe()
        self._worker = context.Process(target=_work, args=(other_end, self.folder), daemon=True)
        self._worker.start()
        other_end.close()

    def ask(
        self, slot: str, title: str, task: Callable[..., Any], *arguments: Any
    ) -> Outcome | None:
        """Return the outcome if it is known. If not, start the task when possible: ask again.

        A task that is running for the same slot with other arguments is out of date, and stops.
        """
        job = _Job(slot, repr(arguments))
        with self._lock:
            if slot in self._finished:
                last_job, outcome = self._finished[slot]
                if last_job == job:
                    return outcome
            if self._running and self._running.slot == slot and self._running != job:
                self.stop()
            if self._running is None:
                self._running = job
                self.progress = Progress(title)
                threading.Thread(
                    target=self._send_and_wait, args=(self._pipe, task, arguments), daemon=True
                ).start()
        return None

    def _send_and_wait(
        self, pipe: Any, task: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> None:
        """Hand a task to the worker, and pass on its progress until its outcome comes.

        A worker that is stopped is replaced, with a new pipe. What the old pipe says is ignored.
        """
        try:
            pipe.send((task, arguments))
            message = pipe.recv()
            while isinstance(message, Progress):
                with self._lock:
                    if pipe is self._pipe:
                        self.progress = message
                self.on_change()
                message = pipe.recv()
        except (EOFError, OSError):
            message = Outcome(error=_LOST)
        with self._lock:
            if pipe is self._pipe:
                self._finish(message, needs_new_worker=message.error == _LOST)

    def _finish(self, outcome: Outcome, needs_new_worker: bool) -> None:
        if self._running is None:
            return
        self._finished[self._running.slot] = (self._running, outcome)
        self._running = None
        self.progress = None
        if needs_new_worker:
            self.close()
            self._start_worker()
        self.on_change()

    def forget(self, slot: str) -> None:
        """Forget a slot's outcome, so that its task runs again."""
        with self._lock:
            self._finished.pop(slot, None)

    def forget_failures(self) -> None:
        """Forget every task that failed or was stopped."""
        with self._lock:
            for slot, (_, outcome) in list(self._finished.items()):
                if outcome.error:
                    del self._finished[slot]

    def stop(self) -> None:
        """Abandon what is running."""
        with self._lock:
            self._finish(Outcome(error=_STOPPED), needs_new_worker=True)

    def close(self) -> None:
        """End the second process."""
        with self._lock:
            self._running = None
            self._worker.kill()
            self._worker.join()


def _work(pipe: Any, folder: Path) -> None:
    """Run each task that comes down the pipe, until that closes. This is the second process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The first process decides when to end.
    tempfile.tempdir = str(folder)
    warnings.simplefilter("ignore")  # The page shows them as cautions.
    with in_plain_words(lambda title, share: pipe.send(Progress(title, share))):
        try:
            while True:
                task, arguments = pipe.recv()
                pipe.send(attempt(task, *arguments))
        except (EOFError, OSError):
            return


def attempt(task: Callable[..., Any], *arguments: Any) -> Outcome:
    """Run a task. The page never sees a traceback."""
    try:
        return Outcome(task(*arguments))
    except PathcatError as error:
        return Outcome(error=str(error))
    except Exception:
        traceback.print_exc()
        return Outcome(error=_UNEXPECTED)
