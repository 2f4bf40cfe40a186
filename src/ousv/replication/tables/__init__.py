"""Measurements laid out as tables. Figures, claims and the report read nothing but these."""
