"""The figure of a calibration. Nothing else in the library needs matplotlib."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ousv.market.fit import Fit
from ousv.market.surface import volatilities_and_errors
from ousv.numerics.arrays import Array

_MOST_PANELS, _COLUMNS = 16, 4
_PANEL_INCHES, _LEGEND_INCHES, _LEAST_WIDTH = (2.5, 2.1), 0.9, 6.0
_CURVE_POINTS = 81
# The model's curve runs this far past the outer strikes, so that a lone quote has one too.
_OVERHANG = 1.01
# A volatility less sure than this, in points, is left as a gap in the curve.
_LARGEST_ERROR = 0.01
_MODEL_COLOUR, _LEFT_OUT_COLOUR, _MARGIN = "#0072B2", "#D55E00", 0.15
_SYMBOLS = {"sigma0": r"\sigma_0", "theta": r"\theta", "kappa": r"\kappa", "xi": r"\xi", "rho": r"\rho"}


def _age(maturity: float) -> str:
    days = 365 * maturity
    is_in_days = math.isclose(days, round(days)) and days % 365
    count, unit = (round(days), "day") if is_in_days else (maturity, "year")
    return f"{count:.4g} {unit}{'s' * (count != 1)}"


def _panel(axes: Axes, fit: Fit, unfitted: Array, maturity: float) -> None:
    here = fit.maturity == maturity
    quoted = fit.strike[here]
    strikes = np.linspace(quoted.min() / _OVERHANG, quoted.max() * _OVERHANG, _CURVE_POINTS)
    points, errors = 100 * volatilities_and_errors(fit.model, strikes, np.full(_CURVE_POINTS, maturity))
    axes.plot(strikes, np.where(errors < _LARGEST_ERROR, points, np.nan), color=_MODEL_COLOUR, label="Model")
    fitted = here & (fit.weights > 0)
    size = 3 if fitted.sum() < 40 else 1.5
    axes.plot(fit.strike[fitted], 100 * fit.volatility[fitted], "ko", ms=size, label="Market")
    # Quotes that were left out may be wild, so they widen the view by no more than this.
    axes.margins(_MARGIN)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    strikes, maturities, volatilities = unfitted
    if (shown := (maturities == maturity) & (volatilities > 0)).any():
        points = 100 * volatilities[shown]
        axes.plot(strikes[shown], points, "x", c=_LEFT_OUT_COLOUR, ms=3, mew=0.6, zorder=1, label="Left out")
    axes.set_title(_age(maturity), fontsize="medium")
    axes.locator_params(nbins=4)
    axes.grid(color="#E2E2E2")


def smile_figure(fit: Fit, left_out: Array | None = None) -> Figure:
    """A panel for each maturity, or for 16 spread among them: the quotes, and the model's smile.

    `left_out` has rows of strikes, maturities and volatilities that the fit was not given.
    """
    unfitted = np.array([fit.strike, fit.maturity, fit.volatility])[:, fit.weights == 0]
    unfitted = unfitted if left_out is None else np.hstack([unfitted, left_out])
    maturities = np.unique(fit.maturity)
    places = np.linspace(0, len(maturities) - 1, min(len(maturities), _MOST_PANELS))
    shown = maturities[places.round().astype(int)]
    rows = math.ceil(len(shown) / _COLUMNS)
    columns = math.ceil(len(shown) / rows)
    size = max(columns * _PANEL_INCHES[0], _LEAST_WIDTH), rows * _PANEL_INCHES[1] + _LEGEND_INCHES
    figure = Figure(figsize=size, layout="constrained")
    for number, maturity in enumerate(shown.tolist(), 1):
        _panel(figure.add_subplot(rows, columns, number), fit, unfitted, maturity)
    parameters = ",  ".join(f"${sign} = {getattr(fit.model, name):.3g}$" for name, sign in _SYMBOLS.items())
    some = f"; {len(shown)} of {len(maturities)} maturities shown" * (len(shown) < len(maturities))
    kind = "Weighted root" if (fit.weights != 1).any() else "Root"
    misfit = f"{kind} mean square residual: {100 * fit.rmse:.2f} points{some}"
    figure.suptitle(f"{parameters}\n{misfit}", fontsize="medium")
    figure.supxlabel("Strike", fontsize="medium")
    figure.supylabel("Implied volatility (%)", fontsize="medium")
    handles = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    figure.axes[0].legend(handles=list(handles.values()), frameon=False)
    return figure
