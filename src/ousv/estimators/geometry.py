"""Facts about an option's strike and barrier that several estimators need."""

from ousv.products import Barrier, European, Option


def vanilla_of(option: Option) -> European:
    return European(strike=option.strike, maturity=option.maturity, right=option.right)


def outward(product: Barrier) -> float:
    """The direction in which the price crosses the barrier."""
    return -1.0 if product.direction == "down" else 1.0


def knocks_before_paying(product: Barrier) -> bool:
    """Every path that ends in the money has hit, so the option is worthless or else a European."""
    return outward(product) == product.sign and product.sign * (product.barrier - product.strike) <= 0
