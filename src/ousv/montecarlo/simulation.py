"""`ousv.simulate`."""

from collections.abc import Callable

import numpy as np

from ousv import checks, limits
from ousv.blocks import monitoring_times
from ousv.loading import importing
from ousv.model import Model
from ousv.montecarlo.arguments import DEFAULT_SCHEME, checked_seed
from ousv.montecarlo.plan import estimator_for, make_plan
from ousv.montecarlo.steps import as_scheme, with_substeps
from ousv.montecarlo.workers import run_tasks, thread_count
from ousv.products import Paths, Payoff
from ousv.schemes.contract import Scheme


def simulate(
    model: Model,
    *,
    maturity: float,
    dates: int,
    scheme: str | Scheme = DEFAULT_SCHEME,
    paths: int = 1000,
    seed: int | None = None,
    threads: int | None = None,
) -> Paths:
    """Prices and volatilities on the dates: the very paths that a `Payoff` sees with the same arguments."""
    checks.instance("model", model, Model)
    schedule = Payoff(function=lambda paths: paths.price[:, 0], maturity=maturity, dates=dates)
    paths = checks.whole("paths", paths, 1, limits.PATHS)
    columns = schedule.dates + 1
    if paths * columns > limits.SIMULATED_VALUES:
        raise ValueError(
            f"paths x (dates + 1) must be at most {limits.SIMULATED_VALUES:,}, got {paths * columns:,}; "
            "an ousv.Payoff takes any number of paths in flat memory"
        )
    seed, threads = checked_seed(seed), thread_count(threads)
    chosen = as_scheme(scheme)
    with importing:
        sensitivity = estimator_for(model, schedule, chosen, "plain").sensitivity
        chosen = with_substeps(chosen, model, schedule, sensitivity, paths)
        plan = make_plan(model, schedule, chosen, "plain", sobol=False)
        sampler = plan.sampler(paths, seed)
    price, volatility = np.empty((paths, columns)), np.empty((paths, columns))

    def new_worker(stopped: Callable[[], bool]) -> Callable[[int], None]:
        block = plan.new_block(sampler)

        def perform(task: int) -> None:
            for chunk in sampler.chunks(task):
                block.count, rows = chunk.size, slice(chunk.first, chunk.first + chunk.size)
                sampler.load(chunk, block.source)
                plan.simulate(block)
                block.write_paths(model, price[rows], volatility[rows])

        return perform

    run_tasks(range(sampler.tasks), threads, new_worker, lambda *_: None)
    return Paths(monitoring_times(schedule.maturity, schedule.dates), price, volatility, seed)
