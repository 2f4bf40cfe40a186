"""Every figure's title and caption. A figure has the name of the table it is drawn from."""

from collections.abc import Mapping

from ousv.replication.files import Record
from ousv.replication.names import CURVE_FILES, describe

_CURVES = (
    "RMSE against the CPU time of one estimate, with the paper's estimators. Each curve joins its values of "
    "N; bars are 95% intervals. Lower and further left is better. A curve steepens where the fixed cost of "
    "a call outweighs that of its paths."
)
_BEYOND = {
    "frontier": (
        "Error against CPU time",
        "The paper's best scheme is measured at its largest N and extrapolated as if it had no bias. "
        "price(tolerance=) shows the RMSE of whole calls, set-up included, with 95% intervals. Quadrature "
        "shows the error bound that it returns.",
    ),
    "splitting_trust": (
        "Where one splitting step per date is enough",
        "Splitting's noise-free bias over the standard error of 100,000 paths. The black line parts the "
        "cells where the bias is the smaller from the rest. In brackets is a bound on that ratio for the "
        "Moments scheme: its measured size plus two standard errors.",
    ),
}


def captions(products: Mapping[str, Record], full_report: bool) -> dict[str, tuple[str, str]]:
    curves = {CURVE_FILES[kind]: (describe(terms), _CURVES) for kind, terms in products.items()}
    return curves | _BEYOND if full_report else curves
