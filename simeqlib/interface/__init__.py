"""The labelled interface: formulas, DataFrames, input checks and printed results."""
