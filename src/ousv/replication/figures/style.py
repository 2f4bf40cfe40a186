"""One look for every figure. Markers and dashes tell the curves apart in grey."""

from typing import Any

# Colours from Okabe and Ito's palette for colour-blind readers.
SCHEMES: dict[str, dict[str, Any]] = {
    "splitting": {"color": "#D55E00", "marker": "o", "linestyle": "-"},
    "ig": {"color": "#0072B2", "marker": "s", "linestyle": (0, (5, 1.5))},
    "kl": {"color": "#009E73", "marker": "^", "linestyle": (0, (5, 1.5, 1, 1.5))},
    "hilbert": {"color": "#222222", "marker": "D", "linestyle": (0, (1, 1.5))},
}
OTHER_SCHEME: dict[str, Any] = {"color": "#CC79A7", "marker": "v", "linestyle": (0, (3, 1, 1, 1, 1, 1))}

METHODS: dict[str, dict[str, Any]] = {
    "paper": {"color": "#666666", "marker": "P", "linestyle": (0, (5, 2))},
    "tolerance": {"color": "#AA3377", "marker": "*", "markersize": 8, "linestyle": "-"},
    "quadrature": {"color": "#004488", "marker": "X", "linestyle": (0, (1, 1.5))},
}

TRUST_COLOURS = "RdBu_r"
ERROR_BAR: dict[str, Any] = {"elinewidth": 0.7, "capsize": 2, "capthick": 0.7}
STANDARD_ERRORS_IN_BAR = 1.96

# The STIX fonts ship with matplotlib, so every machine draws the same picture.
SETTINGS: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.linewidth": 0.7,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E2E2E2",
    "grid.linewidth": 0.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.handlelength": 3.2,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 220,
    "pdf.fonttype": 42,
}
