"""`ousv.bias`, and the martingale defect: how far a scheme is from the model."""

from ousv.bias_of.defect import martingale_defect
from ousv.bias_of.dispatch import bias

__all__ = ["bias", "martingale_defect"]
