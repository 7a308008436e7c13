"""Running a model: single runs, sweeps, maps and random runs."""
