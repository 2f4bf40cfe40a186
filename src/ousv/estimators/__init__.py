"""Paths to samples and controls, one module per product. Nothing here knows a scheme."""
