"""Timing, peak memory and table rows."""

import time
import tracemalloc


def best_times(calls, rounds=5, repeat=1):
    """The shortest time of each call. They take turns, so that a busy machine slows all alike."""
    times = [[] for _ in calls]
    for _ in range(rounds):
        for call, record in zip(calls, times, strict=True):
            # OpenBLAS's threads spin for a while after a product, and would slow the next call.
            time.sleep(0.15)
            start = time.perf_counter()
            for _ in range(repeat):
                call()
            record.append((time.perf_counter() - start) / repeat)
    return [min(record) for record in times]


def peak_megabytes(call):
    """The most memory that the call holds at once, its result included and its input not."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def milliseconds(seconds):
    return f"{seconds * 1e3:.{0 if seconds > 0.02 else 1 if seconds > 0.002 else 2}f}"
