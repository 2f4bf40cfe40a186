"""Claims about bias: splitting's order, the steps it needs, its controls, and Hilbert's frequency grid."""

from collections.abc import Iterator

from ousv.replication.claims.verdicts import Claim, above, all_of, below
from ousv.replication.tables import PAPER_GRID_LABEL
from ousv.study.names import PRODUCTS_IN_PROSE
from ousv.study.tables.layout import Row, Tables, only, where
from ousv.study.tables.ranking import STANDARD_ERRORS
from ousv.study.tables.text import listing, number, plus_minus, rounded

# A standard error from 100,000 paths is itself known to about 1%.
YARDSTICK_MARGIN = 0.02
# The forwards come from closed-form recursions, so only rounding is in doubt.
FORWARD_ROUNDING = 1e-10


def _under_noise(ratio: float) -> str:
    return below(ratio, 1, YARDSTICK_MARGIN)


def _order(rows: list[Row]) -> Claim:
    finest = [where(rows, product=product)[-1] for product in PRODUCTS_IN_PROSE]
    return Claim(
        "3.1",
        "Splitting converges at second order",
        "Halving the finest step gives an order within 0.1 of 2, for every product",
        listing(f"{row['order']:.3f} ({PRODUCTS_IN_PROSE[row['product']]})" for row in finest)
        + f", each ± {number(max(row['order_error'] for row in finest), '.0e')}",
        all_of(below(abs(row["order"] - 2), 0.1, row["order_error"]) for row in finest),
    )


def _one_step(rows: list[Row], section: str, dates: int) -> Claim:
    ratios = {
        row["product"]: abs(row["bias"]) / row["stderr"] for row in where(rows, dates=dates, substeps=1)
    }
    return Claim(
        section,
        f"q = 1 suffices from {dates} dates, at the paper's parameters",
        f"With {dates} dates the bias is under the standard error of 100,000 paths",
        listing(f"{ratio:.2f} ({PRODUCTS_IN_PROSE[product]})" for product, ratio in ratios.items())
        + " standard errors, each ± 1%",
        all_of(map(_under_noise, ratios.values())),
    )


def _one_step_anywhere(cells: list[Row]) -> Claim:
    worst = max(cells, key=lambda cell: cell["ratio"])
    return Claim(
        "3.1",
        f"q = 1 suffices from {worst['dates']} dates, read as advice for any parameters",
        "The same, in every cell of a grid of kappa and xi",
        f"Over the standard error in {sum(cell['ratio'] > 1 for cell in cells)} of {len(cells)} cells; at "
        f"worst {rounded(worst['ratio'])} times it ({PRODUCTS_IN_PROSE[worst['product']]}, kappa = "
        f"{worst['kappa']:g}, xi = {worst['xi']:g})",
        _under_noise(worst["ratio"]),
    )


def _stall(four: Row, eight: Row) -> Claim:
    ratios = [abs(row["rescaled_bias"]) / row["stderr"] for row in (four, eight)]
    return Claim(
        "4.1",
        "With q = 4, bias slows the fall of the European's RMSE",
        "The bias exceeds the standard error of 100,000 paths",
        f"{number(four['rescaled_bias'], '.2e')}, or {ratios[0]:.2f} standard errors ± 1% (q = 8: "
        f"{ratios[1]:.2f})",
        above(ratios[0], 1, YARDSTICK_MARGIN),
    )


def _controls(eight: Row, weekly: Row) -> Claim:
    return Claim(
        "4",
        "The controls leave splitting's estimates unbiased",
        "Under the scheme, the control has the mean that the estimator assumes",
        f"The discounted price is off by {number(eight['martingale_gap'], '+.2e')} after 8 steps and "
        f"{number(weekly['martingale_gap'], '+.2e')} after {weekly['dates']}, with no noise. "
        f"Rescaling moves the European's bias from {number(eight['bias'], '.2e')} to "
        f"{number(eight['rescaled_bias'], '.2e')}",
        all_of(below(abs(row["martingale_gap"]), FORWARD_ROUNDING) for row in (eight, weekly)),
    )


def _hilbert_grid(tables: Tables, stderr: float) -> Iterator[Claim]:
    weekly = where(tables["hilbert_grid"], steps_per_year=52)
    worst = max((row for row in weekly if row["share_below"] >= 0.01), key=lambda row: row["cdf_error"])
    yield Claim(
        "4",
        "2048 terms at spacing 0.1 resolve a weekly step",
        "The distribution function is right to 1e-5, one path in 100,000, at all but the lowest 1% of "
        "volatilities",
        f"Off by {number(worst['cdf_error'], '.0e')} at volatility {worst['volatility']:g}, with "
        f"{worst['share_below']:.0%} of the stationary law below that, and by "
        f"{number(weekly[-1]['cdf_error'], '.0e')} at {weekly[-1]['volatility']:g}; no noise",
        below(worst["cdf_error"], 1e-5),
    )
    for row in tables["hilbert_designs"]:
        if row["design"].endswith(PAPER_GRID_LABEL):
            yield Claim(
                "4",
                "That grid is enough to price the weekly Asian",
                "It moves the price by less than the standard error of 100,000 paths",
                f"{plus_minus(row['shift'], row['shift_stderr'], '+e')}, against {number(stderr)}",
                below(abs(row["shift"]), stderr, STANDARD_ERRORS * row["shift_stderr"]),
            )


def claims(tables: Tables) -> Iterator[Claim]:
    rows = tables["splitting_bias"]
    four, eight = (only(rows, product="european", substeps=q) for q in (4, 8))
    weekly = only(rows, product="asian", dates=52, substeps=1)
    yield _order(rows)
    yield _one_step(rows, "3.1", 12)
    yield _one_step(rows, "4.1", 9)
    yield _one_step_anywhere(tables["splitting_trust"])
    yield _stall(four, eight)
    yield _controls(eight, weekly)
    yield from _hilbert_grid(tables, weekly["stderr"])
