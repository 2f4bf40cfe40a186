"""The `ousv` command."""
