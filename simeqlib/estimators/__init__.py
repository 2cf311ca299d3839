"""Estimators of one equation or a system, as functions of arrays."""
