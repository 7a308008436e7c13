"""Ten times the runs should cost about ten times the time, and no more memory."""

import concurrent.futures
import resource
import sys

import numpy as np
from timing import once, target

from dengue_lib import models, sweep


def measure(count):
    values = models.TUMILAAR_VALUES | {"c": 0.3, "epsilon": 0.1}
    start, days = {"S_h": 0.04, "I_h": 1e-4, "I_v": 5e-4}, np.arange(0, 200 * 365, 10)

    def run(count):
        runs, model = {"epsilon": np.linspace(0.01, 0.33, count)}, models.tumilaar2014_seasonal
        options = {"n_jobs": 1, "progress": False}
        sweep(model, values, start, days, runs, lambda states: states["I_h"].max(), **options)

    run(32)
    seconds = once(lambda: run(count))[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    print("Scaling: seasonal runs of 7,300 samples each, in a fresh process")
    with concurrent.futures.ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        few, many = pool.map(measure, (256, 2560))
    print(f"  256 runs: {few[0]:.2f} s, {few[1]:.0f} MB; 2,560: {many[0]:.2f} s, {many[1]:.0f} MB")
    target("ratio of times", many[0] / few[0], most=12)
    target("ratio of peak memory", many[1] / few[1], most=1.05)
