"""Claims about splitting's bias: its order, and the steps that it needs."""

from collections.abc import Iterator

from ousv.replication.verdicts import Claim, above, all_of, below
from ousv.study.names import PRODUCTS_IN_PROSE
from ousv.study.tables.layout import Row, Tables, only, where
from ousv.study.tables.text import listing, number

# A standard error from 100,000 paths is itself known to about 1%.
YARDSTICK_MARGIN = 0.02
ORDER_WITHIN = 0.1


def _in_standard_errors(row: Row) -> float:
    return float(abs(row["rescaled_bias"]) / row["stderr"])


def second_order(tables: Tables) -> Claim:
    finest = [where(tables["splitting_bias"], product=product)[-1] for product in PRODUCTS_IN_PROSE]
    return Claim(
        "3.1",
        "Splitting converges at second order",
        f"Halving the finest step gives an order within {ORDER_WITHIN:g} of 2, for every product",
        listing(f"{row['order']:.3f} ({PRODUCTS_IN_PROSE[row['product']]})" for row in finest)
        + f", each ± {number(max(row['order_error'] for row in finest), '.0e')}",
        all_of(below(abs(row["order"] - 2), ORDER_WITHIN, row["order_error"]) for row in finest),
    )


def one_step(tables: Tables) -> Claim:
    rows = {dates: where(tables["splitting_bias"], dates=dates, substeps=1) for dates in (12, 9)}
    sizes = "; ".join(
        f"with {dates} dates, "
        + listing(f"{_in_standard_errors(row):.2f} ({PRODUCTS_IN_PROSE[row['product']]})" for row in own)
        for dates, own in rows.items()
    )
    return Claim(
        "3.1, 4.1",
        "One splitting step per date suffices from 12 dates, or from 9 as section 4.1 has it",
        "At the paper's parameters, its estimator's bias is under the standard error of 100,000 paths",
        f"In standard errors, each ± 1%: {sizes}",
        all_of(below(_in_standard_errors(row), 1, YARDSTICK_MARGIN) for own in rows.values() for row in own),
    )


def _stall(tables: Tables) -> Claim:
    four, eight = (only(tables["splitting_bias"], product="european", substeps=q) for q in (4, 8))
    return Claim(
        "4.1",
        "With q = 4, bias slows the fall of the European's RMSE",
        "The bias exceeds the standard error of 100,000 paths",
        f"{number(four['rescaled_bias'], '.2e')}, or {_in_standard_errors(four):.2f} standard errors ± 1% "
        f"(q = 8: {_in_standard_errors(eight):.2f})",
        above(_in_standard_errors(four), 1, YARDSTICK_MARGIN),
    )


def claims(tables: Tables) -> Iterator[Claim]:
    yield from (second_order(tables), one_step(tables), _stall(tables))
