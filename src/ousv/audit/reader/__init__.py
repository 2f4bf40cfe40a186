"""Reads a table of trades or quotes as a desk saves it. `table.read_table` is the way in."""
