"""One study, that of He and Kwok, with their printed values, claims and errata."""

# A bias is judged against the standard error of the paper's largest run.
YARDSTICK_PATHS = 100_000
