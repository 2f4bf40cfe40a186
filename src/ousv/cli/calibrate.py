"""The `ousv calibrate` command."""

from __future__ import annotations

import io
import json
import os
import warnings
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ousv
from ousv.cli.options import PARAMETERS, PATH, json_flag
from ousv.cli.output import BAD_INPUT, complain
from ousv.cli.table_flags import (
    TABLE_FLAGS,
    check_destination,
    column_mapping,
    print_table,
    save,
    show_reading,
)
from ousv.core.curve import Rate
from ousv.market.model_file import VERSION, checked_parameters

if TYPE_CHECKING:
    from ousv.market.fit import Fit
    from ousv.market.quotes import Quotes

_PLOT_FORMATS = (".png", ".pdf", ".svg")
_DOTS_PER_INCH = 150


def _picture(fit: Fit, quotes: Quotes, suffix: str) -> bytes:
    try:
        from ousv.market.smiles import smile_figure
    except ModuleNotFoundError as error:
        raise ValueError(f"it needs {error.name}; install it with: pip install matplotlib") from None
    picture = io.BytesIO()
    smile_figure(fit, quotes.unfitted).savefig(picture, format=suffix[1:], dpi=_DOTS_PER_INCH)
    return picture.getvalue()


def _show(fit: Fit, fixed: dict[str, float], lines: list[int]) -> None:
    rows: list[tuple[str, ...]] = [("maturity", "quotes", "rms", "worst")]
    for maturity in sorted(set(fit.maturity[fit.weights > 0].tolist())):
        points, weights = (each[fit.maturity == maturity] for each in (100 * fit.residuals, fit.weights))
        rms = (weights @ points**2 / weights.sum()) ** 0.5
        rows.append((f"{maturity:.4g}", str(len(points)), f"{rms:.2f}", f"{max(points, key=abs):+.2f}"))
    click.echo("\nResiduals, model less market, in volatility points:")
    print_table(rows)
    rows = [("parameter", "value", "standard error", *(f"{name:>6}" for name in fit.stderr))]
    for (name, error), links in zip(fit.stderr.items(), fit.correlation, strict=True):
        rows.append((name, f"{getattr(fit.model, name):.6g}", f"{error:.2g}", *(f"{x:6.2f}" for x in links)))
    rows += [(name, f"{value:.6g}", "fixed", *[""] * len(fit.stderr)) for name, value in fixed.items()]
    click.echo("\nParameters, and the correlations of their errors:")
    print_table(rows)
    worst = (fit.weights * fit.residuals**2).argmax()
    weighted = "weighted " if (fit.weights != 1).any() else ""
    click.echo(
        f"\n{'Converged' if fit.converged else 'NOT converged'} on {len(lines):,} quotes. "
        f"In points, the {weighted}sum of squares is {1e4 * fit.sum_of_squares:.5g}, the {weighted}rms "
        f"{100 * fit.rmse:.3g}, and the {weighted}worst "
        f"{100 * fit.residuals[worst]:+.3g}, on line {lines[worst]}."
    )


@click.command(params=[*PARAMETERS, *TABLE_FLAGS])
@click.argument("file", type=PATH)
@click.option("--all-quotes", is_flag=True, help="Fit every usable row, even in the money or with no bid.")
@click.option("--output", type=PATH, help="Write the model as JSON, for the --model of other commands.")
@click.option("--plot", type=PATH, help="Draw the smiles: a .png, .pdf or .svg file.")
@json_flag
def calibrate(
    file: Path,
    pairs: tuple[str, ...],
    ignore: tuple[str, ...],
    columns: Path | None,
    valuation_date: date | None,
    all_quotes: bool,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    **flags: Rate | None,
) -> int:
    """Fit the model to a CSV or .xlsx file of European quotes.

    FILE is an exchange's option chain, a table of strikes, maturities and implied volatilities or prices,
    or a matrix of volatilities. Of a chain, the quotes out of the money that have a bid are fitted.
    --spot, --rate and --dividend fill columns that it lacks. The other model flags fix their parameters.

    \b
    Examples:
      ousv calibrate quotes.csv --output fit.json --plot fit.png
      ousv calibrate chain.csv --rate 0.04
      ousv calibrate prices.xlsx --spot 4468.17 --rate 0.035 --kappa 4
    """
    from ousv.market.quotes import MARKET, read_quotes

    check_destination("--output", output, file)
    check_destination("--plot", plot, file, _PLOT_FORMATS)
    if output and plot and os.path.realpath(output) == os.path.realpath(plot):
        raise ValueError(f"--output and --plot are both {plot}")
    chosen = checked_parameters({name: value for name, value in flags.items() if value is not None})
    given = {name: chosen.pop(name) for name in MARKET if name in chosen}
    fixed = {name: value for name, value in chosen.items() if isinstance(value, float)}
    mapping = column_mapping(pairs, ignore, columns)
    quotes = read_quotes(
        file, given=given, mapping=mapping, valuation_date=valuation_date, all_quotes=all_quotes
    )
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # It is in `fit.warnings`.
            fit = ousv.calibrate(**quotes.arguments, fixed=fixed)
    except ValueError as error:
        dropped = "".join(f"; left out {len(lines):,}, {why}" for why, lines in quotes.left_out.items())
        raise ValueError(f"{file}: {error}{dropped}") from None

    notes = {"file": file.name, "sha256": quotes.table.sha256, **fit.summary(), "lines": quotes.lines}
    stored = {"version": VERSION, "model": asdict(fit.model), "fit": notes | {"left_out": quotes.left_out}}
    text = json.dumps(stored, indent=2, allow_nan=False)
    is_written = save("--output", output, lambda _: f"{text}\n".encode())
    is_drawn = save("--plot", plot, lambda suffix: _picture(fit, quotes, suffix))
    show_reading(quotes.table.readings(), quotes.table.notes, err=as_json)
    if as_json:
        click.echo(text)
    else:
        _show(fit, fixed, quotes.lines)
    for warning in (*quotes.table.warnings, *fit.warnings):
        complain(warning, "warning")
    return 0 if is_written and is_drawn else BAD_INPUT
