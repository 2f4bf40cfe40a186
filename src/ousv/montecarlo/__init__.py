"""Blocks, threads, seeds and running sums: what joins a scheme to an estimator."""
