"""Starts child processes, restarts those that die, and lets none outlive it."""

import logging
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import FrameType, TracebackType

from exchange.journal.codec import JournalError
from zaraba.folder import VenueError

log = logging.getLogger(__name__)

STOP_WITHIN_S = 8.0
MAX_PAUSE_S = 5.0
HEALTHY_AFTER_S = 10.0
WARDEN = ["/bin/sh", "-c", "read _; kill -9 0"]
"""Leads the children's process group. Its input closes when we die, even by SIGKILL, and it then kills the group."""


class Stopped(BaseException):
    """Ctrl-C or SIGTERM."""


@dataclass
class Child:
    name: str
    arguments: Sequence[str]
    inherits: Sequence[int] = ()
    process: "subprocess.Popen[bytes] | None" = None
    started_at: float = 0
    pause_s: float = 0
    restart_at: float = 0


class Supervisor:
    def __init__(self) -> None:
        self.children: list[Child] = []
        self._group = 0

    def __enter__(self) -> "Supervisor":
        self._handle_signals(_stop)
        self.start("warden", WARDEN)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        """Stop the children in the reverse of their order, so that Valkey outlasts those who write to it."""
        self._handle_signals(signal.SIG_IGN)
        for child in reversed(self.children):
            if process := child.process:
                process.terminate()
                try:
                    process.wait(STOP_WITHIN_S)
                except subprocess.TimeoutExpired:
                    process.kill()
                    process.wait()
        return isinstance(error, Stopped)

    @staticmethod
    def _handle_signals(handler: Callable[[int, FrameType | None], None] | signal.Handlers) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, handler)

    def start(self, name: str, arguments: Sequence[str], inherits: Sequence[int] = ()) -> None:
        child = Child(name, arguments, inherits)
        self.children.append(child)
        self._spawn(child)

    def _spawn(self, child: Child) -> None:
        if not any(other.process for other in self.children):
            self._group = 0
        stdin = subprocess.PIPE if child.arguments is WARDEN else subprocess.DEVNULL
        # Python ignores SIGXFSZ. Left so, a write past a quota fails with a reason in the log, as on a full disk.
        child.process = subprocess.Popen(
            child.arguments, stdin=stdin, pass_fds=child.inherits, process_group=self._group, restore_signals=False
        )
        child.started_at = time.monotonic()
        self._group = self._group or child.process.pid

    def wait_for(self, done: Callable[[], bool], *, restart: bool = True) -> None:
        """Watch the children until `done`."""
        while not done():
            for child in self.children:
                self._watch(child, restart=restart)
            time.sleep(0.05)

    def _watch(self, child: Child, *, restart: bool) -> None:
        now = time.monotonic()
        if child.process is None:
            if now >= child.restart_at:
                self._spawn(child)
        elif (status := child.process.poll()) is not None:
            child.process = None
            if status == JournalError.EXIT_STATUS or not restart:
                raise VenueError(f"The {child.name} process cannot run, for the reason above. The venue has stopped")
            healthy = now - child.started_at > HEALTHY_AFTER_S
            child.pause_s = 0 if healthy else min(2 * child.pause_s + 0.1, MAX_PAUSE_S)
            child.restart_at = now + child.pause_s
            log.warning("The %s process ended with status %s, and will be restarted", child.name, status)


def _stop(number: int, frame: FrameType | None) -> None:
    raise Stopped
