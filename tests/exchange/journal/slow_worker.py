"""`python -m tests.exchange.journal.slow_worker URL REPLICAS`: a worker whose engine a note can delay or break."""

import os
import sys
import time

from exchange.engine import machine
from exchange.engine.commands import NoteMakerChange
from exchange.journal.streams import Journal
from exchange.journal.worker import Worker
from zaraba.runtime.loop import run_until_stopped


def obey(state, note):
    if note.by == "sleep":
        time.sleep(float(note.why))
    elif note.by == "hang" and note.why == str(os.getpid()):
        time.sleep(3600)
    elif note.by == "break":
        raise ZeroDivisionError


if __name__ == "__main__":
    machine.HANDLERS[NoteMakerChange] = obey
    run_until_stopped(Worker(Journal(sys.argv[1], replicas=int(sys.argv[2]))).step)
