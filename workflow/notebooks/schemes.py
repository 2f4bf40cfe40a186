# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A tour of the four schemes
#
# Volatility is an Ornstein-Uhlenbeck process, which is easy to sample exactly. The price is the hard part:
# its return over a step depends on the integrals of volatility and of variance along the way. Each scheme
# gets round that differently.
#
# | Scheme | Idea | What is approximate |
# | :-- | :-- | :-- |
# | Splitting | Half a step of drift, a step of noise, half a step of drift, each solved exactly | All of it |
# | IG | Exact volatility and its integral; an inverse Gaussian for integrated variance | Moments past two |
# | KL | Volatility's path as a sine series, whose integrals are known | The series' quadratic tail |
# | Hilbert | The return's distribution, given both ends of volatility, inverted into a table | The table |

# %%
# %matplotlib inline
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import ousv

model = ousv.Model(spot=100, sigma0=0.2, theta=0.2, kappa=4, xi=0.1, rho=-0.7, rate=0.09531)
schemes = {
    "Splitting": ousv.Splitting(substeps=1),
    "IG": ousv.InverseGaussian(substeps=1),
    "KL": ousv.KarhunenLoeve(substeps=1, terms=2),
    "Hilbert": ousv.Hilbert(substeps=1),
}
for name, scheme in schemes.items():
    print(f"{name:10} normals per step: {scheme.normals}, uniforms: {scheme.uniforms}")

# %% [markdown]
# ## Paths
#
# With weekly steps the four look alike. The correlation is negative, so price and volatility tend to move in
# opposite directions.

# %%
figure, panels = plt.subplots(2, 4, figsize=(11, 4.5), sharex=True, sharey="row", layout="constrained")
for (top, bottom), (name, scheme) in zip(panels.T, schemes.items(), strict=True):
    paths = ousv.simulate(model, maturity=1, dates=52, scheme=scheme, paths=5, seed=1)
    top.plot(paths.times, paths.price.T, linewidth=1)
    bottom.plot(paths.times, paths.volatility.T, linewidth=1)
    top.set_title(name)
    bottom.set_xlabel("Years")
panels[0, 0].set_ylabel("Price")
panels[1, 0].set_ylabel("Volatility")
plt.show()

# %% [markdown]
# ## One long step
#
# A single step of a whole year tells them apart. Here is each scheme's error on European calls, against the
# deterministic price, with 95% intervals. IG, KL and Hilbert are built for long steps; splitting is not.

# %%
calls = [ousv.European(strike=strike, maturity=1) for strike in range(70, 150, 10)]
exact = np.array([ousv.reference(model, call).value for call in calls])
figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
for offset, (name, scheme) in enumerate(schemes.items()):
    runs = [
        ousv.price(model, call, scheme=scheme, paths=200_000, seed=1, threads=1, estimator="paper")
        for call in calls
    ]
    strikes = [call.strike + 0.6 * (offset - 1.5) for call in calls]
    errors, bars = [run.value for run in runs] - exact, [1.96 * run.stderr for run in runs]
    axes.errorbar(strikes, errors, bars, fmt="os^D"[offset], markersize=4, capsize=2, label=name)
axes.axhline(0, color="black", linewidth=0.7)
axes.set(xlabel="Strike", ylabel="Estimate minus exact price")
axes.legend()
plt.show()

# %% [markdown]
# ## Splitting's bias, with no noise
#
# `ousv.bias` runs the deterministic pricers on the scheme's own transition law. Once steps are short,
# doubling their number divides the bias by four. Faster mean reversion or a larger vol-of-vol needs more.

# %%
steps = np.array([1, 2, 4, 8, 16, 32, 64])
call = ousv.European(strike=100, maturity=1)
cases = {
    "The paper's model": model,
    "kappa = 16": replace(model, kappa=16),
    "xi = 0.5": replace(model, xi=0.5),
}
figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
for marker, (label, case) in zip("os^", cases.items(), strict=True):
    biases = [ousv.bias(case, call, scheme=ousv.Splitting(substeps=int(q))).value for q in steps]
    axes.loglog(steps, np.abs(biases), marker=marker, label=label)
axes.loglog(steps[2:], 0.1 / steps[2:] ** 2, "k--", linewidth=0.8, label="Second order")
axes.set(xlabel="Steps in the year", ylabel="|Bias| of the European call")
axes.legend()
plt.show()

# %% [markdown]
# ## Many short steps
#
# A weekly Asian needs 52 steps whatever the scheme, and then all four are accurate, so the cheapest step
# wins. That is the paper's case for splitting. These times are only a glimpse; the workflow's figures time
# the schemes with the machine to themselves.

# %%
asian = ousv.Asian(strike=100, maturity=1, dates=52)
print(f"{'Exact':10} {ousv.reference(model, asian, tolerance=1e-6).value:.4f}")
for name, scheme in schemes.items():
    run = ousv.price(model, asian, scheme=scheme, paths=100_000, seed=1, threads=1, estimator="paper")
    print(f"{name:10} {run.value:.4f} ± {run.stderr:.4f} in {1e3 * run.cpu_seconds:.0f} ms")
