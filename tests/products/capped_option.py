"""A product that the library does not know, defined in one file as docs/extending.md describes."""

from dataclasses import dataclass, field, replace

from ousv.products.contract import Option
from ousv.products.european.terms import European


@dataclass(frozen=True, kw_only=True)
class CappedOption(Option):
    """A call or put whose payoff stops growing at `cap`."""

    kind = "capped"
    example = {"strike": 100, "maturity": 1, "cap": 15}  # noqa: RUF012

    cap: float = field(metadata={"help": "The most that it pays."})

    def payoff(self, model, prices):
        return self.exercised(model, prices[-1]).clip(max=self.cap * model.discount(self.maturity))

    def values(self, dynamics, group, tolerance):
        """The difference of two Europeans."""
        found = []
        for option in group:
            near = European.like(option)
            far = replace(near, strike=option.strike + option.sign * option.cap)
            long, short = near.values(dynamics, [near, far], tolerance / 2)
            found.append(long.plus(short.times(-1)))
        return found
