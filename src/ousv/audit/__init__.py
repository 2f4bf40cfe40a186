"""Checks of published prices against the deterministic pricers."""
