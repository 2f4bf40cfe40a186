"""The shapes that option quotes come in, turned into one row for each quote."""

import re
from contextlib import suppress
from datetime import date

from ousv.reader.dates import is_date, is_quantity, parse_date, tenor_years
from ousv.reader.headers import Headers
from ousv.reader.numbers import is_number, parse_number
from ousv.reader.sheet import Record, Sheet, matrix_corner
from ousv.reader.words import bare, facts, tokens

Grid = tuple[list[str], list[Record]]
"""Headers, and rows of as many cells."""

_SIDE = re.compile(r"(?<![a-z])(call|put)s?(?![a-z])|^([cp])_", re.IGNORECASE)
# Weekly index options add a letter to the root, as SPXW does.
_OCC_SYMBOL = re.compile(
    r"(?P<symbol>[A-Z]{3}(?=[WP]\s*\d)|[A-Z]{1,6})[WP]?\s*(?P<maturity>\d{6})(?P<right>[CP])(?P<strike>\d{8})"
)
_DERIBIT_SYMBOL = re.compile(
    r"(?P<symbol>\w+)-(?P<maturity>\d\d?[A-Z]{3}\d\d)-(?P<strike>\d+)-(?P<right>[CP])"
)


def _from_matrix(names: list[str], records: list[Record], corner: int, headers: Headers) -> Grid:
    """Tenors or dates mark the maturities. Failing that, the corner names what runs down."""

    def are_times(cells: list[str]) -> bool:
        return any(tenor_years(cell) or (is_date(cell) and not is_number(cell)) for cell in cells)

    axes = {headers.read(word).field: word for word in (*tokens(names[corner]), names[corner])}
    down = next((field for field in axes if field in ("strike", "maturity")), None)
    if are_times(names) or are_times([record.cells[corner] for record in records]):
        down = "strike" if are_times(names) else "maturity"
    if down is None:
        raise ValueError("write strike or maturity in its corner, for the matrix's first column")
    order = ["strike", axes.get("maturity", "maturity")][:: 1 if down == "strike" else -1]
    across = [index for index, name in enumerate(names) if is_quantity(name)]
    others = [index for index in range(len(names)) if index not in (corner, *across)]
    return [*order, "volatility", *(names[index] for index in others)], [
        Record(line, [cells[corner], names[at], cells[at], *(cells[index] for index in others)], problem)
        for line, cells, problem in records
        for at in across
    ]


def _from_sides(names: list[str], records: list[Record], above: list[str], headers: Headers) -> Grid:
    """Calls beside puts: each has columns that name it, or the first and the second of a repeated name."""
    named = [word[1].lower() for word in map(_SIDE.search, [*above, *names]) if word and word[1]]
    first, second = ("put", "call") if named[:1] == ["put"] else ("call", "put")
    names = [name.removesuffix(".1") for name in names]  # As pandas renames the second.
    shared = []
    own = {first: {}, second: dict[str, int]()}
    for index, name in enumerate(names):
        if len(words := _SIDE.findall(name)) == 1 and not headers.read(name).field:
            holds_prices = any(is_number(record.cells[index]) for record in records)
            rest = _SIDE.sub("", name).strip(" _-") or ("price" if holds_prices else "contract")
            own["call" if "".join(words[0])[0] in "cC" else "put"][rest] = index
        elif names.count(name) == 2:
            own[first if names.index(name) == index else second][name] = index
        else:
            shared.append(index)
    both = [name for name in own[first] if name in own[second]]
    fields = {headers.read(name).field for name in both}
    if not fields & {"bid", "value", "volatility"} or (not named and "strike" in fields):
        return names, records
    places = {right: shared + [own[right][name] for name in both] for right in own}
    return [*(names[index] for index in shared), *both, "right"], [
        record._replace(cells=[record.cells[index] for index in indices] + [right])
        for record in records
        for right, indices in places.items()
    ]


def _terms(pattern: re.Pattern[str], symbol: str) -> dict[str, str]:
    terms = match.groupdict() if (match := pattern.fullmatch(symbol)) else {}
    if terms and pattern is _OCC_SYMBOL:
        terms |= {"maturity": "20" + terms["maturity"], "strike": f"{int(terms['strike']) / 1000:.4f}"}
    return terms


def _from_symbols(names: list[str], records: list[Record], headers: Headers) -> Grid:
    """Adds the terms that only a column of contract symbols gives."""
    fields = {headers.read(name).field for name in names}
    fields |= {name for cell in records[0].cells if len(cell) > 1 for name, _ in facts(cell) or ()}
    for index, pattern in ((i, p) for i in range(len(names)) for p in (_OCC_SYMBOL, _DERIBIT_SYMBOL)):
        if not any(pattern.fullmatch(record.cells[index]) for record in records[:10]):
            continue
        lacking = [field for field in pattern.groupindex if field not in fields]
        if pattern is _DERIBIT_SYMBOL:  # Its underlying is the future of the same expiry.
            names = ["forward" if name == "underlying_price" else name for name in names]
        terms = [_terms(pattern, record.cells[index]) for record in records]
        return names + lacking, [
            record._replace(cells=record.cells + [own.get(field, "") for field in lacking])
            for record, own in zip(records, terms, strict=True)
        ]
    return names, records


def long_form(sheet: Sheet, names: list[str], records: list[Record], headers: Headers) -> Grid:
    if (corner := matrix_corner(sheet.header.cells, headers)) is not None:
        return _from_matrix(names, records, corner, headers)
    above = [cell for record in sheet.titles[-1:] for cell in record.cells if _SIDE.fullmatch(cell)]
    return _from_symbols(*_from_sides(names, records, above, headers), headers)


def stated_in_titles(sheet: Sheet, headers: Headers) -> tuple[float | None, date | None]:
    """The spot and the valuation date, as in `Last: 6039.31` or `As of,2025-01-29`."""
    spot = day = None
    for record in sheet.titles:
        for cell, after in zip(record.cells, [*record.cells[1:], ""], strict=False):
            key, _, text = (part.strip() for part in cell.partition(":"))
            field = "spot" if bare(key) == "last" else headers.read(key).field
            if field == "spot" and is_number(text or after):
                spot = float(parse_number(text or after, {"."}))
            # A comma may have cut the date in two.
            texts = (text or after, f"{text}, {after}") if field == "valuation_date" else (cell,)
            for each in texts if field == "valuation_date" or not is_number(cell) else ():
                with suppress(ValueError):
                    day = parse_date(each, set())
    return spot, day
