# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Why believe these four numbers?
#
# He and Kwok measure every scheme against four reference values. We recompute them and disagree with some of
# their digits, so ours need a reason to be trusted. This notebook gives four: they converge, a second method
# agrees, they satisfy identities that the pricers are not told of, and a simulation agrees.
#
# The workflow runs it in its results folder. It runs just as well in the project's root, where it reads the
# tracked `references/`.

# %%
import json
import math
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
from IPython.display import Markdown

import ousv

KINDS = ("european", "asian", "barrier", "corridor")
audits = {kind: json.loads(Path(f"references/{kind}.json").read_text(encoding="utf-8")) for kind in KINDS}
model = ousv.Model(**audits["european"]["inputs"]["model"])


def table(headings: list[str], rows: list[list[object]]) -> Markdown:
    lines = [headings, [":--"] * len(headings), *rows]
    return Markdown("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines))


print(model)

# %% [markdown]
# ## What is in dispute
#
# A printed digit holds if the paper's value and ours agree when both are rounded there.

# %%
table(
    ["Product", "Paper", "Ours", "Our error bound", "Digits that hold"],
    [
        [
            kind,
            a["printed"],
            a["digits"],
            f"{a['error']:.0e}",
            f"{a['digits_holding']} of {a['printed_digits']}",
        ]
        for kind, a in audits.items()
    ],
)

# %% [markdown]
# ## 1. Each method converges
#
# Every panel follows two methods as they are refined, and shows their distance from our value. The dashed
# line is the paper's distance from it. Where both methods fall far below that line, the gap is not ours.
# Distances too small for floating point are drawn at its resolution.

# %%
figure, panels = plt.subplots(2, 2, figsize=(10, 7.5), layout="constrained")
for axes, (kind, audit) in zip(panels.flat, audits.items(), strict=True):
    floor = min(audit["error"], math.ulp(audit["value"]))
    methods = dict.fromkeys(step["method"] for step in audit["convergence"])
    for method, marker in zip(methods, "os", strict=False):
        distances = [
            max(step["distance"], floor) for step in audit["convergence"] if step["method"] == method
        ]
        axes.semilogy(range(1, len(distances) + 1), distances, marker=marker, label=method)
    axes.axhline(
        abs(float(audit["printed"]) - audit["value"]), color="black", linestyle="--", label="the paper"
    )
    axes.set(title=kind.capitalize(), xlabel="Refinement", ylabel="Distance from our value")
    axes.locator_params(axis="x", integer=True)
    axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.2), frameon=False)
plt.show()

# %% [markdown]
# ## 2. A second method agrees
#
# One method can converge to the wrong number. The second starts from other equations, so a slip in either
# would show as a difference larger than their two error estimates together.

# %%
table(
    ["Product", "First method", "Second method", "Difference", "Sum of errors"],
    [
        [
            kind,
            a["method"],
            a["second"]["method"],
            f"{a['difference']:.0e}",
            f"{a['error'] + a['second']['error']:.0e}",
        ]
        for kind, a in audits.items()
    ],
)

# %% [markdown]
# ## 3. Identities hold
#
# These are computed now. Each sets one pricer against another, or against a formula. Change the model above
# and they should still hold.


# %%
def value(product: object, under: ousv.Model = model) -> float:
    return ousv.reference(under, product, tolerance=1e-8).value


call = value(ousv.European(strike=100, maturity=1))
knocked_in = ousv.Barrier(strike=100, maturity=1, dates=12, barrier=90)
halves = [
    ousv.CorridorSwap(maturity=1, dates=12, upper=105),
    ousv.CorridorSwap(maturity=1, dates=12, lower=105),
]

flat = replace(model, sigma0=0.2, theta=0.2, xi=0.0)
d1 = (math.log(flat.spot / 100) + flat.carry) / 0.2 + 0.1
black_scholes = (
    flat.spot * math.exp(-flat.dividend) * math.erfc(-d1 / math.sqrt(2))
    - 100 * math.exp(-flat.rate) * math.erfc(-(d1 - 0.2) / math.sqrt(2))
) / 2

identities = {
    "An Asian with one date is a European": (value(ousv.Asian(strike=100, maturity=1, dates=1)), call),
    "In plus out is a European": (value(knocked_in) + value(replace(knocked_in, knock="out")), call),
    "Two corridors that meet make a variance swap": (
        sum(map(value, halves)),
        value(ousv.CorridorSwap(maturity=1, dates=12)),
    ),
    "No vol-of-vol gives Black-Scholes": (value(ousv.European(strike=100, maturity=1), flat), black_scholes),
}
table(
    ["Identity", "Left", "Right", "Difference"],
    [
        [name, f"{left:.10f}", f"{right:.10f}", f"{left - right:.0e}"]
        for name, (left, right) in identities.items()
    ],
)

# %% [markdown]
# ## 4. Simulation agrees
#
# The paper's barrier value is itself simulated, by a long Karhunen-Loève run. We repeat that run. Bars are
# 95% intervals, and the line is our deterministic value.

# %%
barrier = audits["barrier"]
run = barrier["long_run"]
figure, axes = plt.subplots(figsize=(7, 2), layout="constrained")
axes.errorbar(
    [run["value"], float(barrier["printed"])],
    [f"Our run, {run['settings']['paths']:,} paths", "The paper's run"],
    xerr=[1.96 * run["stderr"], 1.96 * run["printed_stderr"]],
    fmt="o",
    capsize=4,
)
axes.axvline(barrier["value"], color="black")
axes.set(xlabel="Down-and-in call", ylim=(-0.6, 1.6))
plt.show()

# %% [markdown]
# ## Check a number of your own
#
# `ousv.reference` prices any of these products at any parameters, and `ousv audit FILE.csv` checks a whole
# table of prices.

# %%
reference = ousv.reference(
    replace(model, xi=0.3), ousv.Asian(strike=95, maturity=2, dates=24), tolerance=1e-6
)
print(f"{reference.value:.7f} ± {reference.error:.0e}, by {reference.method}")
