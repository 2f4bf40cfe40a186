"""Contracts when volatility is zero for ever. The price follows its forward, and no transform decays."""

import numpy as np

from ousv.model import Model
from ousv.pricers.filon import EPSILON
from ousv.products import Asian, Barrier, CorridorSwap, StandardProduct
from ousv.result import Reference

METHOD = "the payoff along the forwards, as volatility is zero"


def is_riskless(model: Model) -> bool:
    return model.xi == 0 and model.sigma0 == 0 and model.kappa * model.theta == 0


def riskless_value(model: Model, product: StandardProduct) -> Reference:
    growth = model.growth(product.maturity) / product.dates
    path = model.spot * np.exp(growth * np.arange(product.dates + 1))
    if isinstance(product, CorridorSwap):
        inside = (product.lower <= path[:-1]) & (path[:-1] <= product.upper)
        value = growth**2 * int(inside.sum()) / product.maturity
        return Reference(value, 8 * EPSILON * value, METHOD)
    underlying = float(path[1:].mean() if isinstance(product, Asian) else path[-1])
    discount = model.discount(product.maturity)
    value = discount * max(product.sign * (underlying - product.strike), 0.0)
    if isinstance(product, Barrier):
        hit = path[1:] <= product.barrier if product.direction == "down" else path[1:] >= product.barrier
        value *= bool(hit.any()) == (product.knock == "in")
    exponents = 4 + (abs(model.carry) + abs(model.rate)) * product.maturity
    return Reference(value, EPSILON * exponents * discount * max(underlying, product.strike), METHOD)
