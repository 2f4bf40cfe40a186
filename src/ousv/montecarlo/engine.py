"""Runs a plan: blocks through the scheme and the estimator, into sums that are merged in a fixed order."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from ousv.montecarlo import sums
from ousv.montecarlo.guessed_controls import guarded_statistics
from ousv.montecarlo.plan import Plan, Workspace
from ousv.montecarlo.sampling import Chunk, Rows, Sampler
from ousv.montecarlo.statistics import Statistics, checked_total
from ousv.montecarlo.workers import run_tasks
from ousv.numerics.arrays import Array
from ousv.numerics.blocks import SCRATCH_ROWS, Block
from ousv.numerics.jit import kernel
from ousv.products.estimator import Estimator

Group = list[Array]  # the sums of each output
Progress = Callable[[int, int], object]
Fill = Callable[[Block, Chunk], None]
# By each scramble's first chunk: its paths so far, and their sums.
Finished = dict[Chunk, tuple[int, Group]]

# A second pass reuses this many paths of the first and simulates the rest again, to keep memory flat.
_PATHS_KEPT = 2**20
_MOST_VALUES_IN_ALL_THREADS = 2**28
# Making the arrays would be a fifth of a short run, so a plan keeps a set of up to this many values.
_MOST_VALUES_KEPT = 2**17
# Starting a thread costs about as much as this many draws.
_FEWEST_DRAWS_TO_SHARE = 20_000


class Outcome(NamedTuple):
    outputs: list[Statistics]
    plan: Plan
    paths: int


@kernel
def _weigh(samples: Array, rows: Rows, weights: Array) -> None:
    """The last of `rows` becomes the weight itself, a control whose mean is 1."""
    for row in rows:
        x, is_last = samples[row], row == rows[-1]
        for i in range(x.size):
            x[i] = weights[i] * (1.0 if is_last else x[i])


def _sums(estimator: Estimator, block: Block, all_samples: Array, sampler: Sampler) -> Group:
    estimator.sample(block, all_samples)
    group = []
    for output in estimator.outputs:
        samples = all_samples
        rows = np.append(output.rows, len(samples) - 1) if sampler.weighted else output.rows
        if output is not estimator.outputs[-1]:
            # Summing overwrites the rows, which a later output may need.
            samples, rows = samples[rows], np.arange(rows.size)
        if sampler.weighted:
            _weigh(samples, rows, block.source.supplied[-1])
        group.append(sums.summarise(samples, rows, block.count, sampler.parts))
    return group


def _merge(total: Group, part: Group) -> Group:
    for output, more in zip(total, part, strict=False):
        sums.merge(output, more)
    return total or part


def _resumed(finished: Finished, start: Chunk, paths: int) -> tuple[int, Group]:
    """What an earlier run has of the scramble that begins so, if that is no more than `paths`."""
    known, total = finished.get(start, (0, []))
    return (known, [output.copy() for output in total]) if known <= paths else (0, [])


@dataclass
class Engine:
    """The resources of one call."""

    threads: int
    seed: int
    progress: Progress | None = None
    # A later run of the call goes on from these.
    _scrambles: dict[Plan, Finished] = field(default_factory=dict)

    def run(self, plan: Plan, paths: int) -> Outcome:
        sampler = plan.sampler(paths, self.seed)

        def fill(block: Block, chunk: Chunk) -> None:
            sampler.load(chunk, block.source)
            plan.simulate(block)

        if plan.estimators[0].first_pass:
            groups = self._two_passes(plan, sampler, fill)
        else:
            finished = self._scrambles.setdefault(plan, {}) if plan.sobol else None
            groups = self._accumulate(plan, plan.estimators, sampler, fill, finished, self.progress)
        outputs = [
            guarded_statistics(*pair, sampler.student_factor)
            for pair in zip(plan.outputs, groups, strict=True)
        ]
        return Outcome(outputs, plan, sampler.paths)

    def _two_passes(self, plan: Plan, sampler: Sampler, fill: Fill) -> Group:
        """Estimators that share paths share their first pass too."""
        passes = [estimator.first_pass for estimator in plan.estimators if estimator.first_pass]
        assert len(passes) == len(plan.estimators)
        first, report = passes[0][0], self.progress
        kept: dict[Chunk, tuple[Array, Array]] = {}

        def fill_and_keep(block: Block, chunk: Chunk) -> None:
            fill(block, chunk)
            if len(kept) * sampler.width < _PATHS_KEPT:
                kept[chunk] = block.mean.copy(), block.variance.copy()

        def refill(block: Block, chunk: Chunk) -> None:
            if chunk in kept:
                block.mean[:], block.variance[:] = kept.pop(chunk)
            else:
                fill(block, chunk)

        def half(index: int) -> Progress | None:
            return (lambda done, total: report((index * total + done) // 2, total)) if report else None

        groups = self._accumulate(plan, [first], sampler, fill_and_keep, None, half(0))
        mean = float(sums.means(checked_total(groups[0]))[0])
        seconds = [second_given(mean) for _, second_given in passes]
        return self._accumulate(plan, seconds, sampler, refill, None, half(1))

    def _threads_for(self, plan: Plan, sampler: Sampler) -> int:
        """As many as the work repays and memory allows."""
        is_brief = not plan.sobol and plan.layout.draws * sampler.paths < _FEWEST_DRAWS_TO_SHARE
        # A user's function may be slow whatever the draws.
        if is_brief and not plan.outputs[0].priced.runs_user_code:
            return 1
        values = 3 * (plan.grid.dates if sampler.order is None else plan.grid.steps) * sampler.width
        return min(self.threads, max(_MOST_VALUES_IN_ALL_THREADS // values, 1))

    def _accumulate(
        self,
        plan: Plan,
        estimators: Sequence[Estimator],
        sampler: Sampler,
        fill: Fill,
        finished: Finished | None,
        progress: Progress | None,
    ) -> Group:
        """For each output, the sums of each fold; or of each scramble, which goes on from one `finished`."""
        caller, done = threading.get_ident(), 0
        groups: list[Group] = []
        workspaces: list[Workspace] = []

        def new_worker(stopped: Callable[[], bool]) -> Callable[[int], Group]:
            workspaces.append(workspace := plan.spare.pop(sampler.width, None) or plan.new_workspace(sampler))
            block, samples = workspace
            block.seed = self.seed

            def perform(task: int) -> Group:
                nonlocal done
                start, paths = next(sampler.chunks(task)), sampler.paths // sampler.tasks
                known, total = _resumed(finished, start, paths) if finished else (0, [])
                done += known
                for chunk in islice(sampler.chunks(task), known // start.size, None):
                    block.first, block.count = chunk.first, chunk.size
                    fill(block, chunk)
                    part: Group = []
                    for estimator, filled in plan.turns(block, estimators):
                        part += _sums(estimator, filled, samples, sampler)
                    total = _merge(total, part)
                    done += chunk.size
                    if progress and threading.get_ident() == caller:
                        progress(done, sampler.paths)
                    if stopped():
                        return total
                if finished is not None:
                    finished[start] = paths, total
                return total

            return perform

        def take(task: int, part: Group) -> None:
            if task < sampler.groups:
                groups.append(part)
            else:
                _merge(groups[task % sampler.groups], part)

        run_tasks(sampler.tasks, self._threads_for(plan, sampler), new_worker, take)
        values = sampler.width * (3 * plan.grid.dates + SCRATCH_ROWS)
        if values <= _MOST_VALUES_KEPT and sampler.order is None:
            plan.spare.clear()
            plan.spare[sampler.width] = workspaces[0]
        if progress:
            progress(sampler.paths, sampler.paths)
        return groups[0] if len(groups) == 1 else [np.concatenate(each) for each in zip(*groups, strict=True)]
