"""What the library raises when the input is valid but the answer would not be."""


class AccuracyError(ValueError):
    """The accuracy asked for is out of reach within the stated caps."""


class ErrorBarWarning(UserWarning):
    """An estimate's standard error cannot be trusted."""
