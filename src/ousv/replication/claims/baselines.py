"""The introduction's claims: about affine models, and about the schemes that the paper leaves out."""

from collections.abc import Iterator

from ousv.replication.ratios import among_baselines, by_product, in_contest, tuned
from ousv.replication.verdicts import FAILS, HOLDS, UNDECIDABLE, Claim, above, all_of
from ousv.study.tables.layout import Row, Tables, only, where
from ousv.study.tables.ranking import STANDARD_ERRORS

# An error in a correlation that no one would take for noise or rounding.
LEAK = 0.05


def _leak(row: Row) -> float:
    return float(abs(row["w"] - row["model_w"]))


def euler_leaks(tables: Tables) -> Claim:
    shortest = max(row["steps_per_year"] for row in tables["leakage"])
    rows = where(tables["leakage"], steps_per_year=shortest)
    euler = where(rows, scheme="Euler")
    worst, usual = max(euler, key=_leak), max(euler, key=lambda row: row["volatility"])
    splitting = only(rows, scheme="Splitting", volatility=worst["volatility"])
    return Claim(
        "1",
        "Euler leaks correlation",
        f"From some volatility, a weekly return's correlation with volatility is off by more than {LEAK:g}",
        f"From volatility {worst['volatility']:g}, a weekly return's correlation with volatility is "
        f"{worst['w']:.3f} under Euler, {splitting['w']:.3f} under splitting and {worst['model_w']:.3f} in "
        f"the model. From the paper's {usual['volatility']:g} it is {usual['w']:.3f} under Euler and "
        f"{usual['model_w']:.3f} in the model",
        above(_leak(worst), LEAK, STANDARD_ERRORS * worst["w_stderr"]),
    )


def ig_beats_trapezoid(tables: Tables) -> Claim:
    ratios = in_contest(tuned(tables), "Trapezoid", "IG")
    verdicts = {ratio.verdict for ratio in ratios.values()}
    return Claim(
        "1",
        "IG outperforms the trapezoid, as Brignone and Sgarra are cited to show",
        "With each at its best steps, the trapezoid needs more CPU time on all four products. It fails if it "
        "needs less on all; otherwise it depends on the product, which the paper does not name",
        f"The trapezoid, in our reading of it, needs {by_product(ratios)} times the CPU time of IG",
        verdicts.pop() if verdicts in ({HOLDS}, {FAILS}) else UNDECIDABLE,
        min(ratio.headroom for ratio in ratios.values()),
    )


def ig_beats_li_wu(tables: Tables) -> Claim:
    ratios = among_baselines(tables, "liwu", "ig")
    return Claim(
        "1",
        "IG outperforms Li-Wu",
        "Li-Wu needs more work on all four products",
        f"Li-Wu needs {by_product(ratios)} times the work of IG",
        all_of(ratio.verdict for ratio in ratios.values()),
        min(ratio.headroom for ratio in ratios.values()),
    )


def nonaffine_fits_better(tables: Tables) -> Claim:
    ours, heston = (
        only(tables["dax_heston"], model=model, maturities="whole weeks")
        for model in ("This model", "Heston")
    )
    better = "the affine model" if heston["rmse"] < ours["rmse"] else "this model"
    return Claim(
        "1",
        "This model fits traded options better than its affine counterparts, as Brignone and Sgarra are "
        "cited to show",
        "The paper gives no data, and one surface of ours cannot decide it",
        f"On the DAX surface, under the same conventions, {better} fits better: this model misses by "
        f"{ours['rmse']:.2f} volatility points in root mean square, and Heston's by {heston['rmse']:.2f}",
        UNDECIDABLE,
    )


def claims(tables: Tables) -> Iterator[Claim]:
    yield nonaffine_fits_better(tables)
    yield from (euler_leaks(tables), ig_beats_trapezoid(tables), ig_beats_li_wu(tables))
