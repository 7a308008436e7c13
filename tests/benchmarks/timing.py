"""Timing rivals in turn, so that a busy moment of the machine hits them all alike."""

import statistics
import time


def once(function):
    begun = time.perf_counter()
    result = function()
    return time.perf_counter() - begun, result


def medians(rivals, rounds):
    seconds = {name: [] for name in rivals}
    for _ in range(rounds):
        for name, function in rivals.items():
            seconds[name].append(once(function)[0])
    return {name: statistics.median(each) for name, each in seconds.items()}


def target(what, value, *, least=None, most=None):
    met = value >= least if least else value <= most
    goal = f"at least {least:g}" if least else f"at most {most:g}"
    print(f"  {what}: {value:.3g} (target {goal}: {'met' if met else 'MISSED'})")
