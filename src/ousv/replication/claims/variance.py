"""Claims about the conditionings and controls of section 4."""

from collections.abc import Iterator

from ousv.replication.claims.verdicts import PRODUCT_SECTIONS, Claim, above, all_of, below, opposite
from ousv.study.names import PRODUCT_LABELS
from ousv.study.tables.layout import Row, Tables, only
from ousv.study.tables.ranking import STANDARD_ERRORS


def _removed(row: Row) -> str:
    return f"{row['removed']:.2%} ± {row['removed_stderr']:.2%}"


def _helps(row: Row, before: Row) -> str:
    margin = STANDARD_ERRORS * (row["removed_stderr"] + before["removed_stderr"])
    return above(row["removed"], before["removed"], margin)


def _inapplicable(tables: Tables, plain: Row, conditioned: Row, best: Row) -> Claim:
    reference = only(tables["references"], product="corridor")["value"]
    z = (conditioned["value"] - reference) / conditioned["stderr"]
    return Claim(
        "4.4",
        "Conditioning is not applicable to the corridor swap",
        "Fails if a conditioned estimator has less variance and is within four standard errors of the "
        "reference",
        f"Conditioning on the volatility path removes {_removed(conditioned)}, and {_removed(best)} with a "
        f"control; it is {abs(z):.1f} standard errors from the reference",
        opposite(all_of([_helps(conditioned, plain), below(abs(z), 4)])),
    )


def claims(tables: Tables) -> Iterator[Claim]:
    for product, label in PRODUCT_LABELS.items():
        plain, conditioned, controlled, paper, best = (
            only(tables["variance"], product=product, estimator=estimator)
            for estimator in ("plain", "conditioned", "controlled", "paper", "best")
        )
        section, rule = PRODUCT_SECTIONS[product], "The share of the variance removed is above zero"
        if product == "corridor":
            yield Claim(
                section,
                f"{label}: the control reduces the variance",
                rule,
                _removed(paper),
                _helps(paper, plain),
            )
            yield _inapplicable(tables, plain, conditioned, best)
            continue
        claim = f"{label}: conditioning reduces the variance"
        yield Claim(section, claim, rule, _removed(conditioned), _helps(conditioned, plain))
        yield Claim(
            section,
            f"{label}: the {'rescaling' if product == 'european' else 'control'} reduces it further",
            "Together they remove more than conditioning alone",
            f"{_removed(paper)}; a control alone removes {_removed(controlled)}",
            _helps(paper, conditioned),
        )
