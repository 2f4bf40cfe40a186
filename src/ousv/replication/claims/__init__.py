"""The claims of the paper, each decided by a stated rule from the tables."""
