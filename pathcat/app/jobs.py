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
from typing import Any

from pathcat.app.wording import in_plain_words, plainly
from pathcat.errors import PathcatError

_STOPPED = "This was stopped."
_LOST = "This ran out of memory, or was ended from outside. Try fewer variables."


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


class Jobs:
    """One task at a time. Each slot remembers its last question and the outcome."""

    def __init__(self, folder: Path, on_change: Callable[[], None]) -> None:
        self.folder, self.on_change = folder, on_change
        self.outcomes: dict[str, tuple[str, Outcome]] = {}
        self.progress: Progress | None = None
        self._running: tuple[str, str] | None = None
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
        """The outcome if it is known. Otherwise the task starts when it can: ask again later."""
        question = repr(arguments)
        with self._lock:
            if slot in self.outcomes and self.outcomes[slot][0] == question:
                return self.outcomes[slot][1]
            if self._running and self._running[0] == slot and self._running[1] != question:
                self.stop()
            if self._running is None:
                self._running, self.progress = (slot, question), Progress(title)
                threading.Thread(
                    target=self._wait, args=(self._pipe, task, arguments), daemon=True
                ).start()
        return None

    def _wait(self, pipe: Any, task: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        try:
            pipe.send((task, arguments))
            while isinstance(message := pipe.recv(), Progress):
                with self._lock:
                    self.progress = message if pipe is self._pipe else self.progress
                self.on_change()
        except (EOFError, OSError):
            message = Outcome(error=_LOST)
        with self._lock:
            if pipe is self._pipe:
                self._finish(message, is_worker_lost=message.error == _LOST)

    def _finish(self, outcome: Outcome, is_worker_lost: bool) -> None:
        if self._running:
            slot, question = self._running
            self.outcomes[slot], self._running, self.progress = (question, outcome), None, None
            if is_worker_lost:
                self.close()
                self._start_worker()
            self.on_change()

    def stop(self) -> None:
        """Abandon what is running."""
        with self._lock:
            self._finish(Outcome(error=_STOPPED), is_worker_lost=True)

    def close(self) -> None:
        """End the second process."""
        with self._lock:
            self._running = None
            self._worker.kill()
            self._worker.join()


def _work(pipe: Any, folder: Path) -> None:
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
        return Outcome(error=plainly(str(error)))
    except Exception:
        traceback.print_exc()
        return Outcome(
            error="pathcat met something that it did not expect. Your choices are kept. The window "
            "in which you started it has the details, for a report of the fault."
        )
