"""What the library raises when the input is valid but the answer would not be."""

from collections.abc import Iterator
from contextlib import contextmanager


class AccuracyError(ValueError):
    """The accuracy asked for is out of reach within the stated caps.

    `value` and `error` are the best result that was reached and its error bound, or None if there is none.
    """

    def __init__(self, *message: object, value: float | None = None, error: float | None = None) -> None:
        super().__init__(*message)
        self.value, self.error = value, error


class Diverges(AccuracyError):
    """A mean is infinite under a scheme, so there is no bias to find."""


class ErrorBarWarning(UserWarning):
    """An estimate's standard error cannot be trusted."""


def require(
    error: float, tolerance: float, value: float, where: str = "in float64", advice: str = ""
) -> None:
    if not error <= tolerance:
        message = f"the tolerance is out of reach {where}: reached {value:.15g} +- {error:.1e}{advice}"
        raise AccuracyError(message, value=float(value), error=float(error))


@contextmanager
def out_of_reach_ignored() -> Iterator[None]:
    """For a method that another can follow. A divergence still stops all, since none could see it."""
    try:
        yield
    except Diverges:
        raise
    except AccuracyError:
        pass
