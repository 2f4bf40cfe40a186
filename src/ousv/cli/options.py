"""What a flag's text may be, and the flags that all commands share."""

from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from pathlib import Path

import click

from ousv.cli.output import complain
from ousv.core.curve import Rate
from ousv.reader.dates import parse_date, tenor_years
from ousv.reader.lists import is_curve, read_curve, read_list

Kind = click.ParamType | type


class FlagType(click.ParamType):
    """`read` takes the flag's name and its text."""

    def __init__(self, name: str, read: Callable[[str, str], object]) -> None:
        self.name = name
        self.read = read

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self.read(str(param and param.name), value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _as_whole(text: str) -> int | None:
    """It may be written 1e6 or 1_000_000."""
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return int(number) if number.is_finite() and number.adjusted() < 100 and number == int(number) else None


def _whole(_: str, text: str) -> int:
    if (number := _as_whole(text)) is None:
        raise ValueError(f"{text!r} is not a whole number.")
    return number


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None


def _time(text: str) -> float:
    try:
        return float(text if (years := tenor_years(text)) is None else years)
    except ValueError:
        raise ValueError(f"{text!r} is not a time in years, or a tenor such as 3M") from None


def _dates(name: str, text: str) -> int | tuple[float, ...]:
    count = _as_whole(text)
    return read_list(name, text, _time).values if count is None else count


def _rate(_: str, text: str) -> Rate:
    if is_curve(text):
        return read_curve(text, _time, _number)
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number, or a curve such as 0.5:0.025,1:0.05") from None


def _word(text: str) -> str:
    if not text.isidentifier():
        raise ValueError(f"{text!r} is not a name")
    return text


WHOLE = FlagType("integer", _whole)
NUMBERS = FlagType("numbers", lambda name, text: read_list(name, text, _number).values)
DATES = FlagType("count|times", _dates)
RATE = FlagType("rate|curve", _rate)
NAMES = FlagType("names", lambda name, text: read_list(name, text, _word).values)
DATE = FlagType("date", lambda _, text: parse_date(text, set()))
PATH = click.Path(path_type=Path, readable=False)


def _last(_: click.Context, flag: click.Parameter, values: tuple[object, ...]) -> object:
    """As with any flag, the last one counts. Where it takes a list, a user may have meant them all."""
    if len(values) > 1:
        complain(f"only the last {flag.opts[0]} counts; for a list, join the entries with commas", "warning")
    return values[-1] if values else None


def flag(name: str, kind: Kind, text: str) -> click.Option:
    spelling = f"--{name.replace('_', '-')}"
    if kind in (NUMBERS, DATES, NAMES):
        return click.Option([spelling], type=kind, help=text, multiple=True, callback=_last)
    return click.Option([spelling], type=kind, help=text)


json_flag = click.option("--json", "as_json", is_flag=True, help="Print the result's fields as JSON.")
MODEL_FILE = flag("model", PATH, "A JSON file of model parameters. The flags below override it.")
PARAMETERS = [
    flag("spot", float, "Price today."),
    flag("sigma0", float, "Volatility today."),
    flag("theta", float, "Long-run volatility."),
    flag("kappa", float, "Speed of mean reversion."),
    flag("xi", float, "Volatility of volatility."),
    flag("rho", float, "Correlation of price and volatility."),
    flag("rate", RATE, "Interest rate, continuous, or zero rates as TIME:RATE,TIME:RATE."),
    flag("dividend", RATE, "Dividend yield, continuous, or a curve likewise."),
]
