"""The four reference values, and the barrier's standard error."""

import math
from collections.abc import Iterator

from ousv.replication.claims.verdicts import PRODUCT_SECTIONS, Claim, below
from ousv.study.tables.layout import Tables, only
from ousv.study.tables.ranking import STANDARD_ERRORS
from ousv.study.tables.text import last_place, number, plus_minus

SUBJECTS = {
    "european": "The European call is worth",
    "asian": "The Asian call is worth",
    "barrier": "The down-and-in call is worth",
    "corridor": "The corridor's fair strike is",
}
PAPER_LONG_RUN_PATHS = 5_000_000
LONGEST_VALUE = 17  # characters


def claims(tables: Tables) -> Iterator[Claim]:
    (run,) = tables["long_run"]
    for product, subject in SUBJECTS.items():
        row = only(tables["references"], product=product)
        distance = abs(row["printed_minus_value"])
        digits = (
            row["digits"] if len(row["digits"]) <= LONGEST_VALUE else f"{row['digits'][:LONGEST_VALUE]}..."
        )
        measured = (
            f"{digits} ± {number(row['error'], '.0e')}; the paper is off by "
            f"{number(row['printed_minus_value'], '+.1e')}, so {row['digits_holding']} of its "
            f"{row['printed_digits']} digits hold"
        )
        if product == "barrier":
            rule, allowed = "Within three of its stated standard errors", 3 * run["printed_stderr"]
            measured += f"; that is {distance / run['printed_stderr']:.1f} standard errors"
        else:
            rule, allowed = "Right to its last digit", last_place(row["printed"]) / 2
        verdict = below(distance, allowed, row["error"])
        yield Claim(PRODUCT_SECTIONS[product], f"{subject} {row['printed']}", rule, measured, verdict)

    scale = math.sqrt(run["paths"] / PAPER_LONG_RUN_PATHS)
    stderr, uncertainty = scale * run["stderr"], scale * run["stderr_uncertainty"]
    yield Claim(
        "4.3",
        f"5 million conditioned KL paths give a standard error of {number(run['printed_stderr'], '.2e')}",
        "The same run gives it to within 1%",
        plus_minus(stderr, uncertainty, "e"),
        below(
            abs(stderr - run["printed_stderr"]), 0.01 * run["printed_stderr"], STANDARD_ERRORS * uncertainty
        ),
    )
