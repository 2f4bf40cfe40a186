"""Every constant by which the controller decides, each with its reason.

Work is counted in draws and never timed, so that one seed gives one result on a busy machine too.
"""

# What is asked of the bias.
BIAS_SHARE = 0.25  # of the standard error: it takes a 95% interval down to 94.3%
LARGEST_DISTANCE = 0.0025  # so that a short run has the steps of 10,000 paths, and can stand for a longer one
LEAST_BIAS = 1e-10  # of a product's scale: quadrature cannot tell less from rounding
QUADRATURE_SHARE = 0.25  # of the bias allowed, for the error in computing it

# The probes. Frequencies and tilts are in units of one over the return's standard deviation.
FREQUENCIES = (0.5, 1, 1.5, 2, 3, 4, 6)  # a normal law's transform is below 1e-7 past the last
TILTS = (0, -1, 1, -2, 2)  # further out, outcomes are rare enough to have a tilt of their own
RAREST_TILT = 1e-5  # a tilted wave counts if this share of the paths carries its mean
UNDERSTATEMENT = 2  # the waves show half of what an error in variance does to the worst payoff
LEAST_SPREAD = 0.1  # volatility that is all but certain is judged against this share of its level
MOST_PROBED = 4000  # dates times lengths of interval; past this an even grid stands in, to bound the work

# The search for steps.
CANDIDATES = "splitting", "area", "kl"  # each is quadratic, so its bias has a closed form; the last has least
STEP_COST = 0.7  # of a step beyond its draws, measured on splitting, Area and KL
SOBOL_STEP_COST = 4  # of a Sobol point and its Brownian bridge, likewise
ORDERS = 0.7, 6  # a measured weak order is believed between these; outside, steps are not yet short
MOST_TRIES = 10  # of one scheme; each aims at the answer, so more would mean that it does not converge
MOST_DRAWS = 2e9  # a few seconds' work: where controls leave no variance, steps stop here and the run warns

# The runs.
PILOT_PATHS = 2048  # enough to fit all of a payoff's 22 controls
GROWTH = 32  # how far a pilot is trusted: paths or steps grow at most so much while their rate is unknown
SOBOL_RATE = 0.8  # Sobol's error seldom falls faster than this power of the paths
SOBOL_GAIN = 2  # a Sobol path costs up to this many pseudo-random ones
SMALL_RUN = 4e6  # draws that take no longer than probing three schemes, so that KL is taken at once
SEARCH_DRAWS = 1e8  # the most spent on measuring rare outcomes, Sobol's rate, or a bias by simulation
UNSEEN_OUTCOMES = 2  # paths' worth of error: an outcome that no path shows is as rare as 3 paths, at 95%
AIM, ACCEPTED = 0.7, 0.8  # of what is allowed: a standard error, or a forecast bias, can be off by a fifth
