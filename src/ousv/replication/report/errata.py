"""Slips and gaps in the paper's text. Its wrong numbers and failed claims are in the ledger instead."""

ERRATA = (
    (
        "2.4",
        "The quadratic term of `I_T` needs the factor `xi^2 T^2 / 2`, not `xi^2 T / 2`; section 3.3 is right "
        "because it works with time averages. `c_0` and `c` are never defined.",
    ),
    ("3.1, 4.1", "One step per date is said to be enough from 12 dates, and later from 9."),
    (
        "3.2",
        "The closing sentence should sample the integrated variance, not its Laplace transform. The two "
        "moments to match are not given, and differentiating the transform in floating point loses them at "
        "short steps.",
    ),
    (
        "3.3",
        "`b_0` is undefined and should be `sigma_t - theta`. The remainders `G_L`, `P_L`, `Q_L` and `R_L` "
        "are left to Choi (2025).",
    ),
    ("4", "Neither KL's number of terms `L` nor the layout of Hilbert's table is stated."),
    (
        "4",
        "A control whose coefficient is estimated from the same paths leaves a bias of order `1/N`, as does "
        "the forward rescaling.",
    ),
    (
        "4.3",
        "The estimator needs a European price at every hit, and no method or cost is given for it. The "
        "reference is printed to nine decimals, although its standard error leaves three at best.",
    ),
)
