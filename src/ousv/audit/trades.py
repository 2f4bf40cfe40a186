"""Turns each row of a table into a model, a product and a claimed value, or into what is wrong with it.

A product's terms are the fields of its dataclass, so a new product needs no code here.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import MISSING, dataclass, field, fields
from decimal import Decimal
from functools import cache, partial
from itertools import chain
from typing import TypeVar

from ousv.audit import listed_terms
from ousv.audit.quantities import quantity
from ousv.core import limits
from ousv.core.model import Model
from ousv.products import PRODUCTS, European, Product
from ousv.reader.headers import CURVE_FIELDS, DESCRIPTION, LABEL, TIMES, Claim
from ousv.reader.row import BadCell, Row
from ousv.reader.sheet import Record
from ousv.reader.table import Table
from ousv.reader.words import ANSWERS, WORD_FIELDS, bare, facts, mentions

VANILLA = European.kind
"""The product of a row that names none, and the one that has a Black volatility."""
# Besides 0, No and its own default, what a term may say and still say nothing.
_NIL = {"dates": 1}
# A column called product has the last word over these. Any other term that the product lacks stops the row.
_SPARE = ("barrier", "dates", "lower", "upper", "direction", "knock", "right")
_PRICE_LEVELS = ("strike", "barrier", "barrier2", "past", "lower", "upper", "rebate")
# DKO is a down knock-out on some desks, and a double one on others.
_DOWN_OR_DOUBLE = re.compile(r"dk[io][cp]?")
_LABELS_FIRST = ("name", "source", "label", "id", "tradeid")
_LARGEST_EXPONENT = 300
_LARGEST = Decimal(10) ** _LARGEST_EXPONENT
# From this part of the value on, a whole tolerance beside a whole value is likelier a decimal comma's tail.
_SPLIT_TOLERANCE = Decimal("0.05")

Built = TypeVar("Built", Model, Product)
Value = TypeVar("Value")


@dataclass
class Trade:
    row: Row
    label: str = ""
    description: str = ""
    inputs: dict[str, object] = field(default_factory=dict)
    filled: list[str] = field(default_factory=list)  # inputs that were supplied
    assumed: list[str] = field(default_factory=list)  # inputs that took their default
    claimed: Decimal | None = None
    tolerance: Decimal | None = None
    quantity: Decimal = Decimal(1)
    case: tuple[Model, Product] | None = None  # None if there is a problem
    problem: str | None = None
    rests_on_text: bool = False  # whether free text could be all that says what it is
    warnings: list[str] = field(default_factory=list)

    @property
    def last_digit(self) -> Decimal:
        """Half a unit of the claimed value's."""
        assert self.claimed is not None
        return Decimal("0.5").scaleb(min(int(self.claimed.as_tuple().exponent), _LARGEST_EXPONENT))


@cache
def _defaults(kind: Callable[..., object]) -> dict[str, object]:
    return {term.name: term.default for term in fields(kind)}  # type: ignore[arg-type]


class TradeReader:
    """Goes on past a bad cell, so that all of a row's problems are shown at once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.level_fields: list[str] = []  # where the row has its barrier's levels
        self.quoted = "volatility" if "volatility" in table.fields else "value"
        self.kinds = {bare(name): kind for name, kind in PRODUCTS.items()}
        self.terms = {name: usual for kind in PRODUCTS.values() for name, usual in _defaults(kind).items()}
        # Beside a strike, a moneyness is only a result.
        self.in_file = [n for n in (*self.terms, "barrier2", "hit") if table.cells(n) and n != "moneyness"]
        self.words, self.texts = table.holding(*WORD_FIELDS), table.holding(DESCRIPTION)
        mapped = [column for column in self.words if column.claim is Claim.MAPPED]
        self.shown = self.texts + [column for column in mapped if not all(map(facts, column.cells))]
        self.of_model = table.holding(*_defaults(Model), *chain(*CURVE_FIELDS.values()), "valuation_date")
        self.models: dict[tuple[str, ...], tuple[Model, list[str], list[str]]] = {}  # filled and assumed too
        ranks = {name: rank for rank, name in enumerate(reversed(_LABELS_FIRST), 1)}
        self.labels = sorted(table.holding(LABEL), key=lambda c: (-c.claim, -ranks.get(bare(c.header), 0)))

    def fault(self, name: str, reason: str) -> None:
        self.faults.append(BadCell(self.table.header(name), reason))

    def attempt(self, read: Callable[[], Value]) -> Value | None:
        try:
            return read()
        except BadCell as fault:
            self.faults.append(fault)
            return None

    def read_words(self) -> bool:
        """Returns whether those about the product are understood."""
        is_known = True
        for column in self.words:
            cell, said = self.row.cells[column.index], self.row.words(column)
            if column.field == "product" and bare(cell) in self.kinds:
                said = frozenset({("product", bare(cell))})
            if said is None:
                is_known &= column.field != "product"
                reason = f"{cell!r} is no {column.field} known here; {column.option('ignore')} sets it aside"
                self.faults.append(BadCell(column.header, reason))
            for about, value in said or ():
                self.said[about].add(value)
                if column.field == "product" and (about == "knock" or value == "both"):
                    self.said["product"].add("barrier")
        if len(self.said["product"]) > 1:
            self.said["product"].discard(VANILLA)  # Beside another product, it is the exercise style.
        return is_known

    def word(self, name: str) -> str:
        if len(values := sorted(self.said[name])) > 1:
            both = " and ".join(sorted(value.replace("both", "double") for value in values))
            raise BadCell(self.table.header(name), f"the row says both {both}")
        return values[0]

    def states(self, name: str) -> bool:
        """Whether the row gives the term a value that would change a product."""
        if name in WORD_FIELDS:
            return bool(self.said[name] - (set() if name in _SPARE else {self.terms.get(name)}))
        if not (cell := bare(self.row.text(name))) or ANSWERS.get(cell) is False:
            return False
        with suppress(BadCell):
            return float(self.row.number(name)) not in (0, self.terms.get(name), _NIL.get(name))
        return True

    def kind(self) -> type[Product]:
        column = self.table.fields.get("product")
        if column and column.claim and not self.row.text("product"):
            raise BadCell(column.header, "the cell is empty")
        if not self.said["product"]:
            knocks = self.states("barrier") or self.said["knock"] or "both" in self.said["direction"]
            self.said["product"].add("barrier" if knocks else VANILLA)
            self.trade.assumed += [] if self.said["knock"] else ["product"]
        if (name := self.word("product")) not in self.kinds:
            raise BadCell(self.table.header("product"), f"must be one of {', '.join(PRODUCTS)}, got {name!r}")
        return self.kinds[name]

    def check_unused(self, kind: type[Product]) -> None:
        column = self.table.fields.get("product")
        used = {*_defaults(kind), *self.level_fields, "product"}
        for name in dict.fromkeys((*self.in_file, *WORD_FIELDS)):
            if name in used or not self.states(name):
                continue
            remark = f"the {kind.kind} product has no {name}"
            cell = self.row.text(name) or min(self.said[name])
            if column and column.claim >= Claim.EXACT and name in _SPARE:
                self.trade.warnings.append(f"{remark}, so {cell!r} was not used")
            else:
                self.fault(name, f"{remark}, got {cell!r}; name another, blank the cell, or --ignore it")

    def barrier(self) -> float | tuple[float, ...]:
        """If no word gives the direction, the levels do."""
        direction = self.said["direction"]
        spot = self.number("spot")
        names = [name for name in ("barrier", "barrier2") if self.states(name)]
        if not names or "both" in direction:
            names += [name for name in ("lower", "upper") if self.states(name)]
        self.level_fields = names = names or ["barrier"]
        if len(levels := listed_terms.levels(self.row, names, spot)) == 2:
            if any(_DOWN_OR_DOUBLE.fullmatch(bare(self.row.cells[column.index])) for column in self.words):
                direction.discard("down")
            direction.add("both")
            return levels
        header = self.table.header(names[0])
        if len(levels) != 1 or "both" in direction:
            needed = "two levels" if "both" in direction else "one level or two"
            raise BadCell(header, f"the barrier needs {needed}, and the row has {len(levels)}")
        if names[0] in ("lower", "upper"):
            direction.add("down" if names[0] == "lower" else "up")
        elif not direction and spot:
            if levels[0] == spot:
                raise BadCell(header, "it is at the spot, so a column must say up or down")
            direction.add("up" if levels[0] > spot else "down")
            self.trade.assumed.append("direction")
        return levels[0]

    def number(self, name: str) -> float | None:
        """An input that has been read, unless it was at fault."""
        return value if isinstance(value := self.trade.inputs.get(name), float) else None

    def term(self, name: str, usual: object) -> object:
        """One that the row gives, or must give."""
        row, trade = self.row, self.trade
        if self.said.get(name):
            return self.word(name)
        if name in TIMES:
            if (time := row.time(name)) <= 0 and name == "maturity" and row.holds_date(name):
                raise BadCell(self.table.header(name), f"it is not after the valuation date, {row.today()}")
            return time
        if name in CURVE_FIELDS:
            return row.rate(name)
        if name == "barrier":
            return self.barrier()
        if name == "past":
            return listed_terms.past(row, self.number("spot"), trade.warnings)
        if name == "dates":
            past = trade.inputs.get("past")
            says_if_hit = bool(row.text("hit")) or "hit" in self.table.supplied
            fixings = len(past) if isinstance(past, tuple) else None
            history = listed_terms.History(fixings, says_if_hit if "barrier" in trade.inputs else None)
            return listed_terms.dates(row, self.number("maturity"), history, trade.warnings)
        if isinstance(usual, bool):
            if (answer := ANSWERS.get(bare(row.text(name)))) is None:
                raise BadCell(self.table.header(name), f"must be yes or no, got {row.text(name)!r}")
            return answer
        return row.text(name).casefold() if isinstance(usual, str) else float(row.number(name))

    def gives(self, name: str) -> bool:
        if name in WORD_FIELDS:
            return bool(self.said[name])
        return self.states(name) if name == "past" else self.row.gives(name)

    def build(self, kind: Callable[..., Built]) -> Built | None:
        inputs = self.trade.inputs
        terms = _defaults(kind)
        faults = len(self.faults)
        inputs |= dict.fromkeys(terms)
        # The past fixings say how many of the dates are over.
        for name in sorted(terms, key=lambda name: name == "dates" and "past" in terms):
            given = self.gives(name)
            if not given and name in self.table.supplied:
                inputs[name] = self.table.supplied[name].value
                self.trade.filled.append(name)
            elif not given and terms[name] is not MISSING:
                inputs[name] = terms[name]
                # Calls and puts share a volatility.
                self.trade.assumed += [name] * (name != "right" or self.quoted == "value")
            else:
                inputs[name] = self.attempt(partial(self.term, name, terms[name]))
        if len(self.faults) > faults:
            return None
        try:
            return kind(**{name: inputs[name] for name in terms})
        except ValueError as error:
            name = re.split(r"[ \[]", str(error))[0]  # Every check's message starts with its field.
            self.fault(self.level_fields[0] if name == "barrier" else name, str(error))
            return None

    def model(self) -> Model | None:
        """Most rows share theirs, so each is read once."""
        trade = self.trade
        key = tuple(self.row.cells[column.index] for column in self.of_model)
        if key not in self.models:
            before = len(trade.assumed)
            if (model := self.build(Model)) is not None:
                self.models[key] = model, trade.filled[:], trade.assumed[before:]
            return model
        model, filled, assumed = self.models[key]
        trade.inputs |= vars(model)
        trade.filled, trade.assumed = filled[:], trade.assumed + assumed
        return model

    def check_percentages(self, model: Model, product: Product) -> None:
        """95% is read as 0.95, which is an amount only if the spot, or the product's own scale, is 100%."""
        levels = [name for name in _PRICE_LEVELS if hasattr(product, name) or name in self.level_fields]
        for name in levels * (model.spot != 1) + ["value"] * (1 not in (model.spot, product.scale(model))):
            if self.row.is_percentage(name):
                self.fault(name, "a percentage needs a spot of 1 or 100%; otherwise give the amount")

    def check_text(self) -> None:
        """A default must not stand in for what the row's own words may say."""
        trade = self.trade
        unsaid = {"product", "right"}.intersection(self.trade.assumed)
        if unsaid and any(self.row.cells[column.index] for column in self.texts):
            trade.rests_on_text = True
            flags = " ".join(column.option("ignore") for column in self.texts)
            self.fault(DESCRIPTION, f"only free text could say the {min(unsaid)}; add it, or give {flags}")
        for column in self.labels if unsaid else ():
            for name, value in mentions(cell := self.row.cells[column.index]):
                if name in unsaid and value != trade.inputs[name]:
                    advice = f"add a column for the {name}, or give {column.option('ignore')}"
                    self.faults.append(BadCell(column.header, f"{cell!r} says {value}; {advice}"))

    def read_claim(self) -> None:
        trade, name, typed = self.trade, self.quoted, self.row.text(self.quoted)
        with self.row.blaming(name):
            if not abs(claimed := self.row.number(name)) < _LARGEST:
                raise ValueError(f"must be finite, got {typed!r}")
            if name == "volatility" and not 0 < claimed <= limits.QUOTED_VOLATILITY:
                raise ValueError(f"must be above 0 and at most {limits.QUOTED_VOLATILITY:.0%}, got {typed!r}")
            if name == "volatility" and (kind := trade.inputs["product"]) not in (VANILLA, None):
                raise ValueError(f"only a European has an implied volatility, and this is the {kind} product")
        trade.claimed = claimed
        trade.quantity = quantity(self.row)

    def read_tolerance(self) -> None:
        trade, columns, cell = self.trade, self.table.fields, self.row.text("tolerance")
        tolerance = self.row.number("tolerance")
        has_unit = self.row.is_percentage("tolerance")
        with self.row.blaming("tolerance"):
            if tolerance and not has_unit and "volatility" in columns and columns["volatility"].unit.name:
                raise ValueError(f"{cell!r} could be a fraction or points; write points as in 0.5%")
            if not 0 <= tolerance < _LARGEST or (has_unit and self.quoted == "value"):
                raise ValueError(f"must be an absolute amount of 0 or more, got {cell!r}; see --rtol")
            trade.tolerance = tolerance
            value = self.row.text(self.quoted)
            # Unquoted, 13,9 falls into the value's column and the next.
            is_next = bool(value) and columns["tolerance"].index == columns[self.quoted].index + 1
            if is_next and tolerance and self.table.sheet.separator == "," and (value + cell).isdecimal():
                doubt = f"{value},{cell} could be one number with a decimal comma"
                if tolerance >= _SPLIT_TOLERANCE * int(value) or cell.startswith("0"):
                    raise ValueError(f"{doubt}; write {value}.{cell}, or a tolerance of {cell}.0")
                trade.warnings.append(f"{doubt}, and was read as {value} +- {cell}")

    def read(self, record: Record) -> Trade:
        self.row = row = Row(self.table, record)
        self.trade = trade = Trade(row, next(filter(None, (row.cells[c.index] for c in self.labels)), ""))
        trade.description = "; ".join(filter(None, (row.cells[column.index] for column in self.shown)))
        if record.problem:
            trade.problem = f"line {row.line}: {record.problem}"
            return trade
        self.faults: list[BadCell] = []
        self.said: dict[str, set[str]] = defaultdict(set)  # the values that the row's words give each field
        self.level_fields = []
        is_known = self.read_words()
        kind = self.attempt(self.kind) if is_known else None
        trade.inputs["product"] = kind and kind.kind
        model = self.model()
        product = self.build(kind) if kind else None
        if kind:
            self.check_unused(kind)
            self.check_text()
        if model and product:
            self.check_percentages(model, product)
        self.attempt(self.read_claim)
        if row.text("tolerance"):
            self.attempt(self.read_tolerance)
        if self.faults:
            trade.problem = f"line {row.line}, {'; '.join(map(str, self.faults))}"
        elif model and product:
            trade.case = model, product
        return trade
