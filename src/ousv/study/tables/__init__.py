"""Measurements laid out as tables. Figures and reports read nothing but these."""
