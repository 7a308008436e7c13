"""Fitting a model to counts of cases."""
