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
# agrees, they meet formulas in special cases, and a simulation agrees.
#
# The workflow runs it in its results folder. It runs just as well from its own folder or the project's root,
# where it reads the tracked `references/`.

# %%
# %matplotlib inline
import json
import math
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
from IPython.display import Markdown

import ousv

KINDS = ("european", "asian", "barrier", "corridor")
home = next(folder for folder in (Path.cwd(), *Path.cwd().parents) if (folder / "references").is_dir())
audits = {kind: json.loads((home / f"references/{kind}.json").read_bytes()) for kind in KINDS}
model = ousv.Model(**audits["european"]["inputs"]["model"])


def table(headings: list[str], rows: list[list[object]]) -> Markdown:
    lines = [headings, [":--"] * len(headings), *rows]
    return Markdown("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines))


print(model)

# %% [markdown]
# ## What is in dispute
#
# A printed digit holds if the paper's value is within half a unit of ours in that place.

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
# A step that gives our value exactly has no place on a log scale, and is left out.

# %%
figure, panels = plt.subplots(2, 2, figsize=(9, 6), layout="constrained")
for axes, (kind, audit) in zip(panels.flat, audits.items(), strict=True):
    for label, result, marker in (("First method", audit, "o"), ("Second method", audit["second"], "s")):
        steps = [step for step in audit["convergence"] if step["method"] == result["method"]]
        distances = [step["distance"] or math.nan for step in steps]
        axes.semilogy(range(1, len(steps) + 1), distances, marker=marker, label=label)
    papers_distance = abs(float(audit["printed"]) - audit["value"])
    axes.axhline(papers_distance, color="black", linestyle="--", label="The paper")
    axes.set(title=kind.capitalize(), xlabel="Refinement", ylabel="Distance from our value")
    axes.locator_params(axis="x", integer=True)
figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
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
# ## 3. Special cases come out right
#
# These are computed now. Each sets one pricer against another, or against a formula.


# %%
def value(product: object, under: ousv.Model = model) -> float:
    return ousv.reference(under, product, tolerance=1e-8).value


call = value(ousv.European(strike=100, maturity=1))
out_of_reach = ousv.Barrier(strike=100, maturity=1, dates=12, barrier=30, knock="out")

flat = replace(model, sigma0=0.2, theta=0.2, xi=0.0)
d1 = (math.log(flat.spot / 100) + flat.carry) / 0.2 + 0.1
black_scholes = (
    flat.spot * math.exp(-flat.dividend) * math.erfc(-d1 / math.sqrt(2))
    - 100 * math.exp(-flat.rate) * math.erfc(-(d1 - 0.2) / math.sqrt(2))
) / 2

identities = {
    "An Asian with one date is a European": (value(ousv.Asian(strike=100, maturity=1, dates=1)), call),
    "A barrier out of reach leaves a European": (value(out_of_reach), call),
    "With no vol-of-vol, a variance swap is a formula": (
        value(ousv.CorridorSwap(maturity=1, dates=12), flat),
        0.2**2 + (flat.carry - 0.2**2 / 2) ** 2 / 12,
    ),
    "With no vol-of-vol, a call is Black-Scholes": (
        value(ousv.European(strike=100, maturity=1), flat),
        black_scholes,
    ),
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
