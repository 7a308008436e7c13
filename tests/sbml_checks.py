"""libSBML as a validator, and libRoadRunner as an independent solver."""

import libsbml
import numpy as np
import roadrunner


def problems(text):
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    found = [document.getError(i) for i in range(document.getNumErrors())]
    return [error.getMessage() for error in found if error.isError() or error.isFatal()]


def road_run(text, times):
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance = 1e-12
    runner.integrator.absolute_tolerance = 1e-40
    runner.integrator.maximum_num_steps = 1_000_000
    return np.array(runner.simulate(times=list(map(float, times))))[:, 1:]
