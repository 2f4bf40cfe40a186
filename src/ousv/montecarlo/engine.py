"""Runs a plan: blocks through the scheme and the estimator, into sums that are merged in a fixed order."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ousv.blocks import Block
from ousv.estimators.contract import SAMPLE_ROWS, Estimator
from ousv.loading import importing
from ousv.model import Model
from ousv.montecarlo import sums
from ousv.montecarlo.plan import Plan, estimator_for, make_plan
from ousv.montecarlo.sampling import FOLDS, Chunk, Sampler
from ousv.montecarlo.statistics import Statistics, checked_total, statistics
from ousv.montecarlo.workers import run_tasks
from ousv.numerics.jit import Array, aligned
from ousv.products import Product
from ousv.schemes.contract import Scheme

Progress = Callable[[int, int], object]

# A second pass reuses this many paths of the first and simulates the rest again, to keep memory flat.
_PATHS_KEPT = 2**20
_MOST_VALUES_IN_ALL_THREADS = 2**28
_rehearsed: set[tuple] = set()


class Outcome(NamedTuple):
    statistics: Statistics
    scheme: Scheme
    paths: int
    sobol: bool


@dataclass
class Engine:
    """The resources of one call, and the CPU time it has used."""

    threads: int
    seed: int
    progress: Progress | None = None
    setup_seconds: float = 0.0
    other_threads_seconds: float = 0.0
    # Finished scrambles by (scheme, points in each), so that a later run of the call can add to them.
    _scrambles: dict[tuple[Scheme, int], list[Array]] = field(default_factory=dict)

    def run(
        self, model: Model, product: Product, scheme: Scheme, estimator: str, paths: int, sobol: bool
    ) -> Outcome:
        plan = self._plan(model, product, scheme, estimator, sobol)
        sampler = plan.sampler(paths, self.seed)
        return Outcome(self._estimate(plan, sampler), scheme, sampler.paths, sobol)

    @contextmanager
    def _setting_up(self) -> Iterator[None]:
        started = time.thread_time()
        with importing:
            yield
        self.setup_seconds += time.thread_time() - started

    def estimator(self, model: Model, product: Product, scheme: Scheme, name: str) -> Estimator:
        with self._setting_up():
            return estimator_for(model, product, scheme, name)

    def _plan(self, model: Model, product: Product, scheme: Scheme, estimator: str, sobol: bool) -> Plan:
        with self._setting_up():
            plan = make_plan(model, product, scheme, estimator, sobol)
            kernels = (type(scheme), type(plan.estimator), estimator, sobol)
            if kernels not in _rehearsed:
                # Loading or compiling the kernels is set-up, so it must not happen in the first block.
                rehearsal = replace(plan, estimator=plan.estimator.rehearsal())
                sampler = rehearsal.sampler(1, 0)
                sampler.tasks = min(sampler.tasks, 2)
                Engine(threads=1, seed=0)._estimate(rehearsal, sampler)
                _rehearsed.add(kernels)
        return plan

    def _estimate(self, plan: Plan, sampler: Sampler) -> Statistics:
        if plan.estimator.passes == 1:
            groups = self._accumulate(plan, sampler)
        else:
            kept: dict[Chunk, tuple[Array, Array]] = {}
            means = sums.means(checked_total(self._accumulate(plan, sampler, kept, (0, 2))))
            plan = replace(plan, estimator=plan.estimator.second_pass(means))
            groups = self._accumulate(plan, sampler, kept, (1, 2))
        return statistics(plan.estimator, groups, sampler.replicated)

    def _accumulate(
        self,
        plan: Plan,
        sampler: Sampler,
        kept: dict[Chunk, tuple[Array, Array]] | None = None,
        stage: tuple[int, int] = (0, 1),
    ) -> list[Array]:
        """The sums of each fold, or of each scramble. `stage` is (passes done, passes in all)."""
        rows = np.array([0, *plan.estimator.controls, *[SAMPLE_ROWS] * sampler.weighted])
        groups: list[Array] = []
        if sampler.replicated and kept is None:
            groups = self._scrambles.setdefault((plan.scheme, sampler.paths // sampler.tasks), groups)
        tasks, caller = range(min(len(groups), sampler.tasks), sampler.tasks), threading.get_ident()
        done = [(stage[0] * sampler.tasks + tasks.start) * sampler.paths // sampler.tasks]

        def fill(block: Block, chunk: Chunk) -> None:
            block.count, block.seed = chunk.size, self.seed
            if kept and chunk in kept:
                block.mean[:], block.variance[:] = kept.pop(chunk)
                return
            sampler.load(chunk, block.source)
            plan.simulate(block)
            if kept is not None and not stage[0] and len(kept) * sampler.width < _PATHS_KEPT:
                kept[chunk] = block.mean.copy(), block.variance.copy()

        def new_worker(stopped: Callable[[], bool]) -> Callable[[int], Array]:
            block, samples = plan.new_block(sampler), aligned(SAMPLE_ROWS + 1, sampler.width)

            def perform(task: int) -> Array:
                total = None
                for chunk in sampler.chunks(task):
                    fill(block, chunk)
                    plan.estimator.sample(block, samples)
                    if sampler.weighted:
                        sums.weigh(samples, rows, block.source.supplied[-1])
                    part = sums.empty(rows.size)
                    sums.summarise(samples, rows, chunk.size, part)
                    if total is None:
                        total = part
                    else:
                        sums.merge(total, part)
                    done[0] += chunk.size
                    if self.progress and threading.get_ident() == caller:
                        self.progress(done[0] // stage[1], sampler.paths)
                    if stopped():
                        break
                assert total is not None
                return total

            return perform

        def take(task: int, part: Array) -> None:
            if sampler.replicated or task < FOLDS:
                groups.append(part)
            else:
                sums.merge(groups[task % FOLDS], part)

        values = 3 * max(plan.layout.dates, plan.layout.steps * sampler.replicated) * sampler.width
        threads = min(self.threads, max(_MOST_VALUES_IN_ALL_THREADS // values, 1))
        self.other_threads_seconds += run_tasks(tasks, threads, new_worker, take)
        if self.progress:
            self.progress((stage[0] + 1) * sampler.paths // stage[1], sampler.paths)
        return groups[: sampler.tasks]
