"""Figures, each drawn from the table of its name."""
