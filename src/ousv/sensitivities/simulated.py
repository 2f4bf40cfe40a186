"""Greeks by simulation: differences of bumped models on common random numbers, as more outputs of one job."""

import math
import warnings
from dataclasses import asdict, dataclass, replace
from typing import Self

from ousv.accuracy.arguments import Settings
from ousv.accuracy.controller import solve
from ousv.accuracy.coupled import PILOT_SEED
from ousv.accuracy.job import Job, Measured, tilt_for
from ousv.accuracy.tuning import PILOT_PATHS, UNDERSTATEMENT, UNSEEN_OUTCOMES
from ousv.core import limits
from ousv.core.errors import ErrorBarWarning
from ousv.core.memory import cached_property
from ousv.core.model import Model
from ousv.core.result import Reference
from ousv.montecarlo.engine import Engine, Outcome
from ousv.montecarlo.plan import Plan
from ousv.montecarlo.statistics import Doubt, Statistics
from ousv.products import Product
from ousv.products.estimator import CONTROL_ACCURACY, Request
from ousv.schemes.contract import Scheme, without_carry
from ousv.sensitivities.ageing import Dated, as_of
from ousv.sensitivities.bumps import TRUNCATION_SHARE, Bump, longest_bump
from ousv.sensitivities.differences import Rule, differenced_plan
from ousv.sensitivities.stencils import Derivative, bending_scale
from ousv.transforms.bridge import deviation

METHOD = "simulation: differences of five points on shared draws"

# Bumps are shortened, up to this many times, while their truncation is over this share of the noise.
_MOST_ROUNDS, _TRUNCATION_PER_NOISE = 8, 0.5
# A truncation counts as far as it stands this many standard errors clear of the pilot's noise.
_CLEAR = 3
# Two runs whose prices are this many standard errors apart did not price the same thing.
_APART = 6
# In deviations of the log price: past where a run's paths reach.
_FAR = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Differences(Job):
    """Output 0 is the price. Each bump adds its derivative, and the gain of five points over three."""

    bumps: tuple[Bump, ...]
    rounds: int = 0

    needs_tuning = True

    @cached_property
    def _rules(self) -> list[Rule]:
        return [rule for bump in self.bumps for rule in bump.rules(self.model)]

    @cached_property
    def copies(self) -> int:
        return len({model for rule in self._rules for model in rule})

    @cached_property
    def probed_models(self) -> list[Model]:
        """Each bump's furthest too, since a scheme may be exact at the edge of a parameter's range alone."""
        furthest = (list(rule)[-1] for rule in self._rules[::2])
        return list({without_carry(model): model for model in (*furthest, self.model)}.values())

    def as_priced(self, model: Model) -> Model:
        return as_of(model, self.products[0])[0]

    def _request(self, model: Model, product: Product, conditional: bool) -> Request[Product]:
        request = super()._request(*as_of(model, product), conditional)
        return replace(request, unbumped=self.as_priced(self.model), unaged=product)

    def _new_plan(self, scheme: Scheme, sobol: bool) -> Plan:
        unbumped = super()._new_plan(scheme, sobol)
        return differenced_plan(unbumped, self._rules, lambda model: self.estimators(scheme, model)[0])

    def _far_change(self, scheme: Scheme) -> float:
        """How much a user's payoff changes where no path goes, as seen from spots far to each side."""
        reach = math.exp(min(_FAR * deviation(self.model, self.grid.maturity), _FAR))
        spots = [min(self.model.spot * factor, limits.PRICE) for factor in (1, reach, 1 / reach)]
        jobs = (Job(replace(self.model, spot=spot), self.products, "plain") for spot in spots)
        runs = (Engine(1, PILOT_SEED).run(job.plan(scheme, False), PILOT_PATHS) for job in jobs)
        here, *far = (run.outputs[0].value for run in runs)
        return max(abs(each - here) for each in far)

    def _derivative(self, outcome: Outcome, index: int) -> Measured:
        price, (found, gain) = outcome.outputs[0], outcome.outputs[1 + 2 * index : 3 + 2 * index]
        weight, (product,) = sum(map(abs, self._rules[2 * index].values())), self.products
        level = abs(price.value) + (price.sd if product.runs_user_code else self.level(product))
        rounding = CONTROL_ACCURACY * level * weight
        if found.stderr > rounding:
            measured = self._measure(0, found, outcome, weight)
        else:
            # No path felt the bump, so the derivative rests on outcomes too rare to be drawn, if on any.
            is_unseen = price.doubt or price.sd
            found = found._replace(sd=0.0, doubt=Doubt("no path felt the bump", True) if is_unseen else None)
            measured = self._measure(0, found, outcome, weight)._replace(doubt=self.prices(outcome)[0].doubt)
            if product.runs_user_code:
                change = self.cached(Differences._far_change)(self, outcome.plan.scheme)
                measured = measured._replace(unseen=UNSEEN_OUTCOMES * weight * change / outcome.paths)
        # A bias changes with a parameter about as fast as the price does.
        name, order = self.bumps[index].derivative
        slope = UNDERSTATEMENT / bending_scale(self.model, product.maturity, name) ** order * bool(found.sd)
        size = max(measured.size, slope * self.prices(outcome)[0].size)
        measured = measured._replace(place=1 + 2 * index, terms=self._rules[2 * index], slope=slope)
        settings = {"bump": self.bumps[index].step}
        fixed = math.hypot(found.rounding, rounding, TRUNCATION_SHARE * gain.value)
        return measured._replace(
            fixed=fixed, size=size, least_bias=max(measured.least_bias, rounding), settings=settings
        )

    def measured(self, outcome: Outcome) -> list[Measured]:
        return [self._derivative(outcome, index) for index in range(len(self.bumps))]

    def adapted(self, pilot: Outcome, shrinkage: float) -> Self:
        def shortened(bump: Bump, found: Measured, gain: Statistics) -> Bump:
            truncation = TRUNCATION_SHARE * (abs(gain.value) - _CLEAR * gain.stderr)
            noise = math.hypot(shrinkage * found.noise, shrinkage**2 * found.unseen, found.least_bias)
            excess = truncation / (_TRUNCATION_PER_NOISE * noise)
            # A halving quarters the truncation, and may double the noise.
            halvings = math.ceil(min(math.log(max(excess, 1), 8), 3))
            return bump._replace(step=bump.step / 2**halvings)

        bumps = tuple(map(shortened, self.bumps, self.measured(pilot), pilot.outputs[2::2]))
        if bumps == self.bumps or self.rounds == _MOST_ROUNDS:
            return self
        return replace(self, bumps=bumps, rounds=self.rounds + 1)


def simulated_greeks(
    model: Model, product: Product, named: dict[str, Derivative], settings: Settings
) -> dict[str, Reference]:
    """By name, and the "price" on the same paths."""
    derivatives = list(dict.fromkeys(named.values()))
    bumps = tuple(longest_bump(model, product, each, settings.budget.paths or 1) for each in derivatives)
    tilt = tilt_for(model, product, settings.estimator)
    outputs, outcome, design = solve(
        Differences(model, (product,), settings.estimator, tilt, bumps=bumps), settings
    )
    run = {
        "scheme": asdict(design.choice.scheme),
        "estimator": settings.estimator,
        "sampler": "sobol" if design.sobol else "random",
        "paths": outcome.paths,
        "seed": settings.seed,
    }
    found = {name: outputs[derivatives.index(derivative)] for name, derivative in named.items()}
    if doubts := {name: each.doubt.reason for name, each in found.items() if each.doubt}:
        message = f"the error of {' and '.join(doubts)} cannot be trusted: {next(iter(doubts.values()))}"
        warnings.warn(message, ErrorBarWarning, stacklevel=3)
    price = Reference(outcome.outputs[0].value, outcome.outputs[0].stderr, METHOD)
    return {"price": price} | {
        name: Reference(each.value, each.error, METHOD, {**run, **each.settings})
        for name, each in found.items()
    }


def simulated_decay(model: Model, product: Product, settings: Settings, price: Reference) -> Reference:
    """It may be asked for long after the other Greeks, whose `price` its run must agree with."""
    found = simulated_greeks(Dated.of(model, product), product, {"decay": Derivative("today", 1)}, settings)
    before, now, errors = price.value, found["price"].value, (price.error, found["price"].error)
    if product.runs_user_code and not math.isclose(before, now, abs_tol=_APART * sum(errors)):
        raise ValueError(
            f"function was worth {before:.6g} when greeks was called, and is now worth {now:.6g}: "
            "read decay before changing anything that it depends on"
        )
    return found["decay"]
