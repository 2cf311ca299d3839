"""Bootstraps, batched over samples and resamples."""
