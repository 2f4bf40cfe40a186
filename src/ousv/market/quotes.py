"""A file of option quotes as the arguments of `ousv.calibrate`, through the reader that audits use."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import NamedTuple, TypedDict, TypeVar

import numpy as np

from ousv.core import checks, limits
from ousv.core.curve import Curve, Rate, checked_rate, zero_rate
from ousv.core.model import Model
from ousv.market.chain import Chain
from ousv.numerics.arrays import Array
from ousv.products import PRODUCTS
from ousv.reader.dates import day_of, is_date
from ousv.reader.headers import CURVE_FIELDS, DESCRIPTION, Claim, Headers
from ousv.reader.numbers import is_number, least_size
from ousv.reader.row import BadCell, Row
from ousv.reader.table import BadFile, Supplied, Table, counted, listed
from ousv.reader.units import PLAIN
from ousv.reader.words import WORD_FIELDS, bare

MARKET = ("spot", "rate", "dividend")
_PROBLEMS_SHOWN = 20
_VANILLA = {("product", "european"), ("right", "call"), ("right", "put"), ("pays", "cash")}
# A spot or a forward may move by this part of itself while a feed is read.
_DRIFT = 0.005
# Past these, maturities with no unit are taken for days or months: whole numbers, and any numbers.
_MOST_WHOLE_YEARS, _MOST_YEARS = 10, 30
# Past these, a unit or the spot is likely wrong.
_ODD_YIELD, _LEAST_VOLATILITY = 0.2, 0.01

Cell = TypeVar("Cell")


class Arguments(TypedDict):
    spot: float
    rate: Rate
    dividend: Rate
    strike: Array
    maturity: Array
    volatility: Array
    weights: Array


class Quotes(NamedTuple):
    """`ousv.calibrate(**arguments)` fits them. The arrays are in the file's order, as are `lines`."""

    arguments: Arguments
    lines: list[int]
    left_out: dict[str, list[int]]  # lines, by reason
    unfitted: Array  # of those, rows of strikes, maturities and volatilities
    table: Table  # with notes and warnings on all the above


class _Columns:
    """Reads a field down the whole table, and adds to its problems."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.rows = [Row(table, record) for record in table.records if not record.problem]
        table.problems += [f"line {each.line}: {each.problem}" for each in table.records if each.problem]

    def read(self, names: tuple[str, ...], read: Callable[[Row], Cell]) -> list[Cell]:
        """`read` may look only at the named fields, since rows that agree in those share its result."""
        places = [column.index for column in self.table.holding(*names)]
        found = []
        known: dict[Hashable, Cell] = {}
        for row in self.rows:
            try:
                if (key := tuple(map(row.cells.__getitem__, places))) not in known:
                    known[key] = read(row)
                found.append(known[key])
            except BadCell as fault:
                self.table.problems.append(f"line {row.line}, {fault}")
        return found

    def numbers(self, name: str, low: float = 0, is_needed: bool = False) -> Array:
        def read(row: Row) -> float:
            if not row.text(name) and (name in self.table.supplied or not is_needed):
                given = self.table.supplied.get(name)
                return given.value if given and not isinstance(given.value, Curve) else math.nan
            with row.blaming(name):
                if row.is_percentage(name) and name in ("value", "bid", "ask"):
                    raise ValueError("a price cannot be a percentage; give the amount")
                return checks.real(name, float(row.number(name)), low, limits.PRICE)

        return np.array(self.read((name,), read), float)

    def rates(self, name: str) -> list[Rate]:
        def read(row: Row) -> Rate:
            if not row.gives(name) and (name in self.table.supplied or name == "dividend"):
                return self.table.supplied.get(name, Supplied(0.0, "")).value
            with row.blaming(name):
                return checked_rate(name, row.rate(name))

        return self.read((name, *CURVE_FIELDS[name]), read)

    def sign(self, row: Row) -> float:
        said = set()
        for column in self.table.holding(*WORD_FIELDS):
            if (words := row.words(column)) is None or not words <= _VANILLA:
                cell = row.cells[column.index]
                advice = f"{column.option('ignore')} fits it as one"
                raise BadCell(column.header, f"only Europeans can be fitted, got {cell!r}; {advice}")
            said |= {value for name, value in words if name == "right"}
        if len(said) > 1:
            raise BadCell(self.table.header("right"), "the row says both call and put")
        return math.nan if not said else 1 if "call" in said else -1


def _stop_at(problems: list[str]) -> None:
    if more := problems[_PROBLEMS_SHOWN:]:
        problems = [*problems[:_PROBLEMS_SHOWN], f"and {len(more):,} more bad cells"]
    if problems:
        raise ValueError("\n".join(problems))


def _quoted_field(table: Table) -> str:
    """What is mapped, or else a bid and an ask, a volatility, a price. Beside prices, Vol may be volume."""
    given = {name: column for name in ("volatility", "value", "bid") for column in table.holding(name)}
    if not table.holding("ask"):
        given.pop("bid", None)
    is_sure = "volatility" in given and bare(given["volatility"].header) != "vol"
    order = ["bid"] * ("right" in table.fields) + ["volatility"] * is_sure + ["bid", "value", "volatility"]
    mapped = [name for name in order if name in given and given[name].claim is Claim.MAPPED]
    return next((name for name in mapped + order if name in given), "value")


def _check_one_surface(table: Table, maturities: Array) -> None:
    days = [("quote dates", set(map(day_of, column.cells))) for column in table.days]
    for what, kinds in days + [("symbols", set(column.cells)) for column in table.holding("symbol")]:
        if len(kinds) > 1:
            some = " and ".join(sorted(kinds)[:2])
            raise ValueError(f"it has {len(kinds)} {what}, such as {some}; a surface has one, so split it")
    column = table.fields["maturity"]
    most = _MOST_YEARS if (maturities % 1).any() else _MOST_WHOLE_YEARS
    is_bare = all(is_number(cell) and not is_date(cell) for cell in column.cells)
    if is_bare and column.unit is PLAIN and column.claim is not Claim.MAPPED and maturities.max() > most:
        raise ValueError(
            f"column {column.header!r} runs to {maturities.max():g}, which is hardly years; give "
            f"{column.option('days')}, or {column.option('maturity (months)')} or {column.option('years')}"
        )
    terms = {term.name for product in PRODUCTS.values() for term in fields(product)}
    for column in table.holding(*terms - {"strike", "maturity", "moneyness", *WORD_FIELDS}):
        if not all(is_number(cell) and least_size(cell) in (0, 1) for cell in column.cells):
            raise ValueError(f"only Europeans can be fitted, so give {column.option('ignore')} or drop rows")


def _by_maturity(name: str, chain: Chain, values: Array, drift: float = 0) -> dict[float, float]:
    """The median at each maturity. The spot has one for all."""
    times = np.ones(len(values)) if name == "spot" else chain.maturities
    found = {}
    for time in np.unique(times[(times > 0) & ~np.isnan(values)]).tolist():
        rows = np.flatnonzero((times == time) & ~np.isnan(values))
        found[time] = middle = float(np.median(values[rows]))
        far = rows[abs(values[rows] - middle).argmax()]
        if abs(values[far] - middle) > drift * abs(middle):
            whole = "a surface" if name == "spot" else "a maturity"
            raise ValueError(
                f"line {chain.lines[far]}: the {name} is {values[far]:.12g}, and mostly {middle:.12g}; "
                f"{whole} has one"
            )
    return found


def _one_rate(name: str, chain: Chain, rates: list[Rate]) -> Rate:
    """The one that every row has, or else a curve through each maturity's own."""
    if len(set(rates)) == 1:
        return rates[0]
    zeros = _by_maturity(name, chain, np.array(list(map(zero_rate, rates, chain.maturities.tolist()))))
    try:
        return Curve(times=list(zeros), rates=list(zeros.values()))
    except ValueError as error:
        raise ValueError(f"the {name} of each maturity, in order, makes no curve: {error}") from None


def _refuse_unknown(table: Table, chain: Chain, assumes_dividend: bool) -> None:
    """A chain has many columns. One that is not known stops the fit only if it could be what is assumed."""
    doubtful = []
    for column in table.holding(None, DESCRIPTION):
        if not all(map(is_number, column.cells)):
            doubtful += [column] * bool(chain.fits_prices and np.isnan(chain.signs).all())
        elif assumes_dividend and any(map(least_size, column.cells)):
            pairs = set(zip(chain.maturities.tolist(), column.in_order, strict=True))
            doubtful += [column] * (len(pairs) == len(dict(pairs)) < len(chain.lines))
    table.refuse(doubtful, "could be the forward, the dividend or the right, which are assumed")
    _stop_at(table.problems)


def _read_chain(table: Table, quoted: str) -> tuple[Chain, Model, Array, Array]:
    """With the market that the file states, and each row's forward and weight, or NaN."""
    table.require(MARKET[:2], "--{0}, or --map THEIRS={0}")
    table.require(["strike", "maturity"], "--map THEIRS={0}")
    table.require([quoted], "--map THEIRS=value or THEIRS=volatility")
    if table.problems and (unknown := table.holding(None)):
        table.problems.append(", ".join(f"not known: {column.header!r}" for column in unknown))
    _stop_at(table.problems)
    columns = _Columns(table)
    strikes, spots = (columns.numbers(name, 1 / limits.PRICE, is_needed=True) for name in ("strike", "spot"))
    forwards = columns.numbers("forward", 1 / limits.PRICE)
    maturities = np.array(columns.read(("maturity", "valuation_date"), lambda row: row.time("maturity")))
    signs = np.array(columns.read(WORD_FIELDS, columns.sign), float)
    weights = columns.numbers("weight", is_needed=bool(table.cells("weight")))
    volatilities = columns.numbers("volatility", -math.inf) if quoted == "volatility" else np.nan * strikes
    asks = columns.numbers("ask" if quoted == "bid" else "value")
    bids = np.nan_to_num(columns.numbers("bid")) if quoted == "bid" else asks
    rates, dividends = columns.rates("rate"), columns.rates("dividend")
    _stop_at(table.problems)
    _check_one_surface(table, maturities)

    lines = np.array([row.line for row in columns.rows])
    mids = (bids + asks) / 2
    chain = Chain(lines, strikes, maturities, signs, volatilities, mids, asks - bids, quoted != "volatility")
    (spot,) = _by_maturity("spot", chain, spots, _DRIFT).values()
    chain.check_scale(spot)
    rate, dividend = _one_rate("rate", chain, rates), _one_rate("dividend", chain, dividends)
    market = Model(spot=spot, rate=rate, dividend=dividend, sigma0=0, theta=0, kappa=0, xi=0, rho=0)
    return chain, market, forwards, weights


def _quotes(table: Table, all_quotes: bool) -> Quotes:
    quoted = _quoted_field(table)
    notes, warnings = table.notes, table.warnings
    chain, market, forwards, weights = _read_chain(table, quoted)
    implied, in_underlying = chain.parity(market)
    has_dividend = "dividend" in table.supplied or bool(table.holding("dividend", "dividend_rates"))
    stated = _by_maturity("forward", chain, forwards, _DRIFT)
    _refuse_unknown(table, chain, not (has_dividend or stated or implied))
    if stated or (implied and not has_dividend):
        market = chain.at_forwards(market, stated or implied)
        source = f"column {table.header('forward')!r}" if stated else "put-call parity"
        overall = zero_rate(market.dividend, last := max(stated or implied))
        notes.append(f"Forwards from {source} give the dividend yield, {overall:.2%} to time {last:.3g}.")
        if abs(overall) > _ODD_YIELD:
            warnings.append(f"the forwards imply a dividend yield of {overall:.0%}; check the spot")
        warnings += [f"the dividend given gives way to {source}"] * has_dividend
    elif not has_dividend:
        notes.append("dividend = 0 assumed by default.")
        warnings += ["nothing gives the forward, so the dividend is 0; give --dividend"] * chain.fits_prices
    if chain.fits_prices and (unsaid := int(np.isnan(chain.signs).sum())):
        if len({*zip(chain.strikes.tolist(), chain.maturities.tolist(), strict=True)}) < len(chain.lines):
            raise ValueError("some prices share a strike and a maturity, so each row must say call or put")
        notes.append(f"right = call assumed by default, in {counted(unsaid, 'row')}.")
        chain.signs = np.nan_to_num(chain.signs, nan=1)
    weights = np.where(np.isnan(weights), chain.choose(market, in_underlying, all_quotes), weights)

    kept, lines = chain.kept, chain.lines
    left_out = {why: lines[chain.reasons == why].tolist() for why in dict.fromkeys(chain.reasons[~kept])}
    counts = [f"Left out {counted(len(at), 'quote')}, {why}: {listed(at)}." for why, at in left_out.items()]
    if not kept.any():
        raise ValueError(" ".join(["no quote can be fitted.", *counts]))
    column = table.fields[quoted]
    usual = np.median(chain.volatilities[kept])
    if usual < _LEAST_VOLATILITY and column.claim is not Claim.MAPPED:
        advice = f"If not, give {column.option(quoted)}"
        raise ValueError(f"the volatilities are about {usual:.2%}, so is the unit wrong? {advice}")
    source = "the mid of the bid and the ask" if quoted == "bid" else f"column {column.header!r}"
    source += ", in units of the underlying" * (in_underlying and chain.fits_prices)
    notes += [f"{name} = {given}." for name, given in table.supplied.items()]
    notes += [f"Quotes are {source}.", *counts]
    arguments = Arguments(
        spot=market.spot,
        rate=market.rate,
        dividend=market.dividend,
        strike=chain.strikes[kept],
        maturity=chain.maturities[kept],
        volatility=chain.volatilities[kept],
        weights=weights[kept],
    )
    unfitted = np.array([chain.strikes, chain.maturities, chain.volatilities])[:, ~kept]
    return Quotes(arguments, lines[kept].tolist(), left_out, unfitted, table)


def read_quotes(
    path: Path,
    *,
    given: Mapping[str, Rate] | None = None,
    mapping: Mapping[str, str] | None = None,
    valuation_date: date | None = None,
    all_quotes: bool = False,
) -> Quotes:
    """`given` fills a spot, rate or dividend that the file lacks. A bad cell raises `BadFile`."""
    headers = Headers(mapping or {}, of_quotes=True)
    supplied = {name: Supplied(value, f"--{name}") for name, value in (given or {}).items()}
    with BadFile.of(path):
        return _quotes(Table(path, headers, supplied, valuation_date), all_quotes)
