"""Models with known parameters, which can be simulated and handed to the theory."""
