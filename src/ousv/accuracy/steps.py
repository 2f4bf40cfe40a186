"""The search for the cheapest scheme and steps whose bias fits."""

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ousv.accuracy import tuning
from ousv.accuracy.coupled import coupled_distance
from ousv.accuracy.job import Job, Measured
from ousv.accuracy.probes import Probes, distance, is_simple
from ousv.accuracy.quadrature import Comparison, control_biases, row_bias
from ousv.core import limits
from ousv.core.errors import AccuracyError, out_of_reach_ignored
from ousv.core.result import Reference
from ousv.montecarlo.engine import Outcome
from ousv.montecarlo.regression import FAR_IN_DEVIATIONS
from ousv.montecarlo.statistics import Statistics
from ousv.products.estimator import Estimator, Output
from ousv.schemes.contract import Scheme, steppers_for
from ousv.schemes.step_scheme import StepScheme
from ousv.schemes.transition import has_closed_form
from ousv.transforms.bridge import deviation


class Choice(NamedTuple):
    """A scheme with its steps. Each output's bias is at most its `distances` entry times its size."""

    scheme: Scheme
    distances: tuple[float, ...]  # of each product
    excess: float  # the bias over what is allowed, so at most 1 if it fits
    by_simulation: bool = False
    fault: ValueError | None = None  # why the scheme cannot take such steps


def cost(job: Job, scheme: Scheme, sobol: bool) -> float:
    """Of one path, in draws."""
    per_step = scheme.own_draws + tuning.STEP_COST + tuning.SOBOL_STEP_COST * sobol
    return job.copies * scheme.stepping(job.grid).steps * per_step


def needs_pricer(job: Job, scheme: Scheme) -> list[bool]:
    """For each product: whether its own pricer checks the bias, beside the probes.

    An estimator that integrates the price's noise out is too quiet for their bound. Such a product's
    pricer is a Fourier integral, and quick, as is that of any product with one date.
    """
    return [
        product.has_pricer
        and not estimator.constant
        and (job.grid.dates == 1 or (scheme.conditional and not estimator.price_draws))
        for product, estimator in zip(job.products, job.estimators(scheme), strict=True)
    ]


def _power_of_two(x: float) -> float:
    """Rounds down, so that calls whose pilots differ a little share their cached results."""
    return 2.0 ** math.floor(math.log2(x))


def _next_substeps(tries: list[Choice]) -> int:
    """Where the bias would fit, at the weak order that the last two tries show. Until then, 3."""
    substeps, excess, order = tries[-1].scheme.substeps or 1, tries[-1].excess, 3.0
    if excess == math.inf:
        return 4 * substeps
    if len(tries) > 1 and tries[-2].excess < math.inf:
        measured = math.log(tries[-2].excess / excess) / math.log(substeps / (tries[-2].scheme.substeps or 1))
        order = min(measured, tuning.ORDERS[1]) if measured > tuning.ORDERS[0] else order
    return math.ceil(substeps * min((excess / tuning.ACCEPTED) ** (1 / order), tuning.GROWTH))


class _Sum(NamedTuple):
    """An output as a weighted sum of prices: one for a price itself, and one for each bump of a Greek."""

    weights: list[float]
    comparisons: list[Comparison]
    estimators: list[Estimator]

    def row_bias(self) -> Reference:
        biases = map(row_bias, self.comparisons, self.estimators)
        return reduce(Reference.plus, map(Reference.times, biases, self.weights))

    def cancelled(self, output: Output, pilot: Statistics) -> list[float]:
        """The bias that the controls take off the row's: each amount that a run may come to."""
        with out_of_reach_ignored():
            biases = list(map(control_biases, self.comparisons, self.estimators))
            if any(len(each) != len(output.controls) for each in biases):
                raise AccuracyError("a bump has other controls")
            shifts = np.dot(self.weights, [[shift.value for shift in each] for each in biases])
            parts, padded = pilot.unscreened_slopes(output) * shifts, np.zeros(len(pilot.covariance))
            padded[: len(shifts)] = shifts
            # A run drops a control that is far off, and with it what that control would cancel.
            offness = padded @ np.linalg.pinv(pilot.covariance, hermitian=True) @ padded
            if output.cross_fitted and offness > (FAR_IN_DEVIATIONS / 2) ** 2:
                return [parts.clip(min=0).sum(), parts.clip(max=0).sum()]
            return [parts.sum()]
        # Where the controls' part is unknown, the row's bias stands for the whole.
        return [0.0]


@dataclass(frozen=True)
class Search:
    """`allowed` is each product's largest distance. With a `pilot`, the estimators' own biases count too."""

    job: Job
    allowed: Sequence[float]
    sobol: bool
    pilot: Outcome | None = None
    by_simulation: bool = False

    def _distance(self, scheme: Scheme, whole_path: bool) -> float:
        job, allowed = self.job, _power_of_two(min(self.allowed))
        any_payoff = job.needs_tuning or not all(product.has_pricer for product in job.products)
        probes = Probes(whole_path, any_payoff, job.tilt.order if job.tilt else 0.0)
        grid, found = scheme.stepping(job.grid), 0.0
        for model in job.probed_models:
            if is_simple(grid):
                steppers_for(scheme, model, grid)  # A scheme that cannot take such steps says so itself.
            with suppress(AccuracyError):
                if not self.by_simulation:
                    found = max(found, distance(scheme, model, grid, probes, allowed))
                    continue
            steps = math.ceil(round(grid.maturity / max(grid.step_lengths), 6))
            found = max(found, coupled_distance(scheme, model, grid.maturity, steps, allowed))
        return found

    def _own_distance(
        self, scheme: Scheme, one: Measured, pilot: Outcome, probed: float, thorough: bool
    ) -> float:
        """From the product's pricer, unless the probes times the whole payoff's size already settle it."""
        job, estimator = self.job, self.job.estimators(scheme)[one.product]
        priced, allowed = estimator.outputs[0].priced, self.allowed[one.product] * one.size
        typical = one.slope * priced.typical_payoff(job.model, deviation(job.model, priced.maturity))
        # Under a tilt the probes are relative to the value, which is too small for a pricer's tolerance.
        is_relative = job.tilt is not None and not thorough
        crude = probed * (one.size if is_relative else tuning.UNDERSTATEMENT * typical)
        # KL has the model's conditional means and variances, so its controls add nothing to that.
        is_kl = scheme.name == tuning.CANDIDATES[-1]
        if (is_kl and not job.tilt and crude < allowed / 2) or not is_simple(job.grid):
            return crude / one.size
        # Its transform is also slow, so its price stands for all of a Greek's bumps.
        terms = {job.model: one.slope} if is_kl and one.slope else one.terms
        accuracy = _power_of_two(tuning.QUADRATURE_SHARE * allowed / sum(map(abs, terms.values())))
        prices = _Sum(
            list(terms.values()),
            [Comparison(job.as_priced(model), scheme, accuracy, tuning.MOST_DRAWS) for model in terms],
            [job.estimators(scheme, model)[one.product] for model in terms],
        )
        cancelled = prices.cancelled(pilot.plan.outputs[one.place], pilot.outputs[one.place])
        crude += max(map(abs, cancelled))
        # The probes spread a tilt evenly over the dates, which understates one that is not.
        if job.grid.dates > 1 if is_relative else crude > allowed:
            with out_of_reach_ignored():
                row = prices.row_bias()
                left = max(abs(row.value - each) for each in cancelled)
                return (max(crude, left - row.error) if is_relative else left + row.error) / one.size
            # The probes bound a payoff of the prices, but not one whose noise is integrated out.
            if not is_relative and (estimator.price_draws or not scheme.conditional):
                return self._distance(scheme, whole_path=True)
        return crude / one.size

    def _distances(self, scheme: Scheme, thorough: bool) -> list[float]:
        job, estimators = self.job, self.job.estimators(scheme)
        if all(each.constant for each in estimators):
            return [0.0] * len(estimators)
        priced = [each.has_pricer for each in job.products] if thorough else needs_pricer(job, scheme)
        probed = self._distance(scheme, whole_path=job.grid.dates > 1 or not all(priced))
        found = [0.0 if each.constant else probed for each in estimators]
        if self.pilot and not self.by_simulation:
            for one in job.measured(self.pilot):
                # The first output that fails spares the others' pricers.
                if priced[one.product] and (thorough or max(np.divide(found, self.allowed)) <= 1):
                    own = self._own_distance(scheme, one, self.pilot, probed, thorough)
                    found[one.product] = own if thorough else max(own, found[one.product])
        return found

    def judge(self, scheme: Scheme, thorough: bool = False) -> Choice:
        """If `thorough`, the products' pricers decide, however long they take."""
        try:
            found = self._distances(scheme, thorough)
        except ValueError as fault:
            # A step may hold only once it is short. Hilbert's other refusals cost a table each.
            if not isinstance(fault, AccuracyError) and not isinstance(scheme, StepScheme):
                raise
            return Choice(scheme, (math.inf,) * len(self.allowed), math.inf, fault=fault)
        return Choice(scheme, tuple(found), max(np.divide(found, self.allowed).tolist()), self.by_simulation)

    def _with_substeps(self, scheme: Scheme, substeps: int) -> Scheme:
        return replace(scheme, substeps=substeps, by_length=substeps > 1 and self.job.grid.ends is not None)

    def _substeps_range(self, scheme: Scheme, most_draws: float) -> tuple[int, int]:
        """Of the longest interval."""
        job, longest = self.job, self.job.grid.lengths[-1]
        steps = min(limits.draws_per_path(self.sobol) // scheme.draws, most_draws / scheme.draws)
        # On an uneven grid, each interval's count is rounded up.
        most = (steps - job.grid.dates * bool(job.grid.ends)) * longest / job.grid.maturity
        most = min(max(math.floor(round(most, 6)), 1), limits.SUBSTEPS)
        return min(math.ceil(longest / job.tilt.longest_step(job.model)) if job.tilt else 1, most), most

    def cheapest(self, schemes: Sequence[Scheme], most_draws: float) -> Choice:
        """Tries the cheapest that might fit, until one does. If none does, returns the nearest."""
        ranges = [self._substeps_range(scheme, most_draws) for scheme in schemes]
        tries: list[list[Choice]] = [[] for _ in schemes]
        waiting: list[tuple[float, int, Scheme]] = []

        def propose(index: int, substeps: int) -> None:
            scheme = self._with_substeps(schemes[index], min(substeps, ranges[index][1]))
            heapq.heappush(waiting, (cost(self.job, scheme, self.sobol), index, scheme))

        for index, (least, _) in enumerate(ranges):
            propose(index, least)
        while waiting:
            _, index, scheme = heapq.heappop(waiting)
            if (choice := self.judge(scheme)).excess <= 1:
                return choice
            tries[index].append(choice)
            if scheme.substeps != ranges[index][1] and len(tries[index]) < tuning.MOST_TRIES:
                propose(index, _next_substeps(tries[index]))
        nearest = min(tries, key=lambda each: each[-1].excess)
        if nearest[-1].fault:
            raise nearest[0].fault or nearest[-1].fault
        scheme, grid = nearest[-1].scheme, nearest[-1].scheme.stepping(self.job.grid)
        if self.pilot or len(nearest) < 3 or nearest[-1].excess < tuning.ACCEPTED * nearest[-3].excess:
            return nearest[-1]
        # The bias has stopped falling. Collocation can be at fault, where volatility ranges very widely.
        if not (self.by_simulation or has_closed_form(scheme, self.job.model, grid)):
            return replace(self, by_simulation=True).cheapest(schemes, most_draws)
        if len(schemes) > 1 or self.job.tilt:
            return nearest[-1]
        raise AccuracyError(
            f"scheme {scheme.name!r} does not converge to the model: "
            f"with up to {scheme.substeps:,} substeps, its bias has stopped falling"
        )
