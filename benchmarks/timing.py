"""Timing one call."""

import statistics
import time


def timed(call, *arguments, **options):
    began = time.perf_counter()
    result = call(*arguments, **options)
    return time.perf_counter() - began, result


def median_time(call, market, times=5):
    """On a fresh copy each time, so that nothing derived is reused."""
    runs = [timed(call, market.replace()) for _ in range(times)]
    return statistics.median(seconds for seconds, _ in runs), runs[0][1]
