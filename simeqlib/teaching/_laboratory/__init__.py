"""The laboratory, in which a reader draws samples in the browser."""
