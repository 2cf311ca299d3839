"""Monte Carlo experiments: estimator specifications, the runner and its summaries."""
