import gc
import time


def timed(work):
    gc.collect()
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_of(rounds, *preparers):
    """Each preparer returns the work to time. They take turns, so that a noisy moment costs all of them."""
    seconds = [[timed(prepare())[0] for prepare in preparers] for _ in range(rounds)]
    return [min(column) for column in zip(*seconds, strict=True)]
