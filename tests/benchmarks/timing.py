import gc
import statistics
import time


def timed(work):
    gc.collect()
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def in_turns(rounds, *preparers):
    """Each preparer returns the work to time. Gives the seconds of each, round by round."""
    return list(zip(*([timed(prepare())[0] for prepare in preparers] for _ in range(rounds)), strict=True))


def ratio(these, those):
    """The median over the rounds. Neighbours in time share a machine's noise, which two best times do not."""
    return statistics.median(this / that for this, that in zip(these, those, strict=True))
