"""The `ousv` command. Numerical code loads only once a command runs, so that help is instant."""

from __future__ import annotations

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypedDict, TypeVar, Unpack

import click

import ousv
from ousv.cli import output
from ousv.cli.audit import audit
from ousv.cli.calibrate import calibrate
from ousv.cli.case import SCHEME_NAMES, SCHEME_SETTINGS, CaseCommand, simulation_flags
from ousv.cli.options import NAMES, WHOLE, flag, json_flag
from ousv.cli.output import BAD_INPUT, INTERRUPTED, Shown, progress_display
from ousv.core.catalogue import ESTIMATORS
from ousv.core.model import Model
from ousv.products import Product

if TYPE_CHECKING:
    from ousv.schemes.contract import Scheme

Result = TypeVar("Result")


class Method(TypedDict, total=False):
    scheme: Scheme
    estimator: str
    tolerance: float


class Simulation(Method, total=False):
    paths: int
    seed: int
    threads: int
    sampler: str


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="ousv")
def commands() -> None:
    """Price options under Ornstein-Uhlenbeck (Schobel-Zhu) stochastic volatility.

    \b
    Examples:
      ousv price asian --strike 95 --paths 1e6
      ousv reference barrier --barrier 85 --knock out
      ousv greeks european --strike 110
      ousv bias asian --scheme area --dates 12
      ousv audit prices.csv
      ousv calibrate quotes.csv --output fit.json

    Exit status: 0 done, 1 an audited row disagrees, 2 bad input.
    """


@contextmanager
def _reporting_doubts(prefix: str = "") -> Iterator[list[str]]:
    """On leaving, the list holds the distinct warnings, and they have been shown."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ousv.ErrorBarWarning)
        warnings.simplefilter("always", RuntimeWarning)
        yield doubts
    doubts += dict.fromkeys(prefix + str(warning.message) for warning in caught)
    for doubt in doubts:
        output.complain(doubt, "warning")


def _concerning(index: int, doubts: list[str]) -> list[str]:
    """Those that name no other entry of a list."""
    return [doubt for doubt in doubts if f"product[{index}]" in doubt or "product[" not in doubt]


def _for_each(
    pricer: Callable[..., Result | list[Result]], model: Model, products: list[Product], **settings: object
) -> list[Result]:
    """One product goes alone, so that no message speaks of a list."""
    results = pricer(model, products[0] if len(products) == 1 else products, **settings)
    return results if isinstance(results, list) else [results]


@commands.command(
    cls=CaseCommand, params=simulation_flags("RMSE to reach; chooses scheme, steps, sampler and paths.")
)
@json_flag
def price(model: Model, products: list[Product], **settings: Unpack[Simulation]) -> list[Shown]:
    """Price by simulation. Model and product default to the paper's.

    \b
    Examples:
      ousv price asian --xi 0.3 --strike 95 --scheme kl --paths 1e6 --seed 1
      ousv price barrier --direction up --knock out --barrier 130 --tolerance 1e-2
      ousv price corridor --lower 0 --upper inf --sampler sobol --json
      ousv price asian --maturity 0.5 --dates 0.1,0.3,0.5 --past 104,97 --strike 90,100,110
    """
    with _reporting_doubts() as doubts, progress_display("paths") as progress:
        estimates = _for_each(ousv.price, model, products, progress=progress, **settings)
    return [output.of_estimate(each, _concerning(index, doubts)) for index, each in enumerate(estimates)]


@commands.command(
    cls=CaseCommand,
    params=[
        flag("tolerance", float, "Largest absolute error.  [default: 1e-8 at a spot of 100, in proportion]"),
        flag("digits", WHOLE, "Significant digits, for a European."),
    ],
)
@json_flag
def reference(
    model: Model, products: list[Product], tolerance: float | None = None, digits: int | None = None
) -> list[Shown]:
    """Price without simulation, with a bound on the error.

    \b
    Examples:
      ousv reference asian --dates 12 --right put
      ousv reference european --digits 30
      ousv reference barrier --barrier 85,130 --direction both --knock out --rate 0.5:0.025,1:0.05
    """
    results = _for_each(ousv.reference, model, products, tolerance=tolerance, digits=digits)
    return [output.of_reference(result, digits) for result in results]


@commands.command(
    cls=CaseCommand,
    params=[
        flag("parameters", NAMES, "Model parameters to differentiate in as well, such as xi,rho,rate."),
        *simulation_flags("Largest error of any of them, by either method."),
    ],
)
@json_flag
def greeks(
    model: Model, products: list[Product], parameters: tuple[str, ...] = (), **settings: Unpack[Simulation]
) -> list[Shown]:
    """Delta, gamma, vega, decay and other sensitivities, each with its error.

    By quadrature, unless a flag of simulation other than --tolerance is given. Vega is per unit of sigma0.
    Decay is per year.

    \b
    Examples:
      ousv greeks european --parameters xi,rho,rate
      ousv greeks asian --dates 12 --paths 1e5 --seed 1 --json
    """
    is_simulated = bool(settings.keys() - {"tolerance"})
    shown = []
    for index, each in enumerate(products):
        whose = f"product[{index}]: " if len(products) > 1 else ""
        with _reporting_doubts(whose) as doubts, progress_display("paths") as progress:
            report = progress if is_simulated else None
            result = ousv.greeks(model, each, parameters=parameters, progress=report, **settings)
            decay = None
            try:
                decay = result.decay
            except ValueError as refusal:
                warnings.warn(f"decay is left out: {refusal}", RuntimeWarning, stacklevel=1)
        shown.append(output.of_greeks(result, decay, is_simulated, doubts))
    return shown


@commands.command(
    cls=CaseCommand,
    params=[
        flag("scheme", str, f"{SCHEME_NAMES}  [default: splitting]"),
        flag("substeps", WHOLE, "Steps per monitoring interval.  [default: 1]"),
        *SCHEME_SETTINGS,
        flag("estimator", click.Choice(ESTIMATORS), "[default: plain]"),
        flag("tolerance", float, "Largest absolute error of the bias."),
    ],
)
@json_flag
def bias(model: Model, products: list[Product], **settings: Unpack[Method]) -> list[Shown]:
    """A scheme's bias: an estimator's mean over infinitely many paths, less the model's value.

    \b
    Examples:
      ousv bias european --scheme area --substeps 2
      ousv bias asian --dates 12 --scheme euler --estimator paper --json
    """
    with _reporting_doubts():
        return [output.of_bias(ousv.bias(model, each, **settings)) for each in products]


commands.add_command(audit)
commands.add_command(calibrate)


def _prepare_process() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Collecting while numba loads, and again at exit, would be a quarter of a short command's time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # No matrix here is large enough to repay starting BLAS threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(arguments: list[str] | None = None) -> int:
    if arguments is None:
        _prepare_process()
    try:
        return commands.main(arguments, prog_name="ousv", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as bare:
        bare.show()
    except click.ClickException as error:
        output.complain(error.format_message())
    except (ValueError, TypeError) as error:
        for problem in getattr(error, "problems", [str(error)]):  # A file may have several.
            output.complain(problem)
    except (click.Abort, KeyboardInterrupt):
        click.echo("ousv: interrupted", err=True)
        return INTERRUPTED
    return BAD_INPUT
