"""Claims about speed. Schemes are compared by work: mean squared error times CPU time."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ousv.replication.claims.verdicts import FAILS, HOLDS, PRODUCT_SECTIONS, Claim, above, below
from ousv.study.names import CURVE_FILES, PRODUCT_LABELS
from ousv.study.tables.layout import Row, Tables, only, where
from ousv.study.tables.ranking import at_largest, margin, relative_noise, work
from ousv.study.tables.text import listing

SIMILAR = 3


class Ratio(NamedTuple):
    """The work of one curve over that of another, at one N."""

    slower: Row
    faster: Row

    @property
    def value(self) -> float:
        return work(self.slower) / work(self.faster)

    @property
    def sampling_noise(self) -> float:
        return math.hypot(*map(relative_noise, self))

    def judged(self, side: Callable[[float, float, float], str], threshold: float) -> tuple[str, float]:
        """The verdict and its headroom."""
        band, distance = margin(self.sampling_noise), math.log(self.value / threshold)
        return side(distance, 0, band), math.expm1(abs(abs(distance) - band))

    def __str__(self) -> str:
        timing_noise = math.hypot(*(row["cpu_relative_iqr"] / 2 for row in self))
        noise = self.value * math.hypot(self.sampling_noise, timing_noise)
        slower, faster = (row["curve"] for row in self)
        return f"{slower} needs {self.value:.2f} ± {noise:.2f} times the work of {faster}"


def lead_of_splitting(tables: Tables, product: str) -> Ratio:
    rows = at_largest(tables, product)
    rivals = [row for row in rows if row["scheme"] != "splitting"]
    return Ratio(min(rivals, key=work), min(where(rows, scheme="splitting"), key=work))


def _best(tables: Tables, product: str) -> Claim:
    lead = lead_of_splitting(tables, product)
    claim = f"{PRODUCT_LABELS[product]}: splitting performs best"
    rule = "Its nearest rival needs more work, at the largest N"
    return Claim(PRODUCT_SECTIONS[product], claim, rule, str(lead), *lead.judged(above, 1))


def _similar(tables: Tables, product: str, section: str, left_out: Callable[[Row], bool]) -> Claim:
    rows = [row for row in at_largest(tables, product) if not left_out(row)]
    spread = Ratio(max(rows, key=work), min(rows, key=work))
    claim = f"{PRODUCT_LABELS[product]}: {listing(row['curve'] for row in rows)} perform similarly"
    rule = f"Their works are within a factor of {SIMILAR}, at the largest N"
    return Claim(section, claim, rule, str(spread), *spread.judged(below, SIMILAR))


def hilbert_lag(rows: list[Row]) -> Ratio:
    return Ratio(
        only(rows, scheme="hilbert"), max((row for row in rows if row["scheme"] != "hilbert"), key=work)
    )


def _hilbert_last_on_european(tables: Tables) -> Claim:
    rows = tables[CURVE_FILES["european"]]
    lags = [hilbert_lag(where(rows, paths=paths)) for paths in sorted({row["paths"] for row in rows})]
    least = min(lags, key=lambda lag: lag.value)
    return Claim(
        "4.1",
        "European: Hilbert is the least competitive at every N",
        "It needs more work than any other curve, at each N",
        f"At its best, N = {least.slower['paths']:,}, {least}",
        *least.judged(above, 1),
    )


def _hilbert_last_on_asian(tables: Tables) -> Claim:
    lag = hilbert_lag(at_largest(tables, "asian"))
    costs = [row["ns_per_step"] for row in tables["hilbert_designs"]]
    hilbert, splitting = (
        only(tables["costs"], product="asian", scheme=name) for name in ("hilbert", "splitting")
    )
    floor = lag.value * splitting["ns_per_step"] / hilbert["ns_per_step"]
    return Claim(
        "4.2",
        "Asian: Hilbert is the least competitive",
        "It needs more work than any other scheme, at the largest N",
        f"{lag}. The table is our design: other sizes make that {lag.value * min(costs) / costs[0]:.2f} to "
        f"{lag.value * max(costs) / costs[0]:.2f}, and a lookup as cheap as a splitting step would make it "
        f"{floor:.2f}",
        *lag.judged(above, 1),
    )


def _kl_last_of_three(tables: Tables) -> Claim:
    rows = at_largest(tables, "asian")
    lag = Ratio(
        only(rows, scheme="kl"), max((only(rows, scheme=name) for name in ("splitting", "ig")), key=work)
    )
    claim = "KL is the least competitive of splitting, IG and KL"
    rule = "It needs the most work on the Asian, at the largest N"
    return Claim("3.4", claim, rule, str(lag), *lag.judged(above, 1))


def _draws(tables: Tables, terms: int) -> Claim:
    stated = {"splitting": (2, 0), "ig": (4, 1), "kl": (terms + 6, 0)}
    rows = [only(tables["costs"], product="asian", scheme=scheme) for scheme in stated]
    return Claim(
        "3.4",
        "A step draws 2 normals in splitting, 4 and a uniform in IG, and L + 6 in KL",
        "Our schemes draw exactly as many",
        f"Normals + uniforms, with L = {terms}: "
        + listing(f"{row['normals']} + {row['uniforms']} ({row['curve']})" for row in rows),
        HOLDS if [(row["normals"], row["uniforms"]) for row in rows] == list(stated.values()) else FAILS,
    )


def claims(tables: Tables) -> Iterator[Claim]:
    yield _draws(tables, only(tables["costs"], product="asian", scheme="kl")["terms"])
    yield _kl_last_of_three(tables)
    yield _similar(tables, "european", "4.1", lambda row: row["scheme"] == "hilbert" or row["substeps"] == 4)
    yield _hilbert_last_on_european(tables)
    yield _hilbert_last_on_asian(tables)
    for product, section in (("asian", "4.2"), ("barrier", "4.3"), ("corridor", "5")):
        yield _best(tables, product)
        yield _similar(tables, product, section, lambda row: row["scheme"] == "splitting")
