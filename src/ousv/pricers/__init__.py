"""Deterministic prices, one module per method."""
