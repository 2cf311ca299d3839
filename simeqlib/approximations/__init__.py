"""Large-T approximations to moments, as functions of known parameters or of estimates."""
