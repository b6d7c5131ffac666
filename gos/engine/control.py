"""The numbers by which steps are judged and chosen. The kernel's build reads them too, so this imports nothing."""

# The controller.
SAFETY = 0.9
MOST_GROWTH = 10.0
MOST_SHRINKAGE = 0.2
SHORTEST_STEP = 1e-15  # relative to the time elapsed
LEAST_PATIENCE = 4.0
# A lane is asked whether the other stepper would suit it only while the rest of its span is longer than this many
# steps, times the ratio of their costs.
FEWEST_EXPLICIT_STEPS = 30.0
FEWEST_IMPLICIT_STEPS = 2.0

# Gaps.
FINEST_DIP = 1e-6  # relative to the time elapsed: shorter steps rely on their nodes alone
AT_ZERO = 1e-200  # a gap below this starts on its boundary
HALVING_ERROR = 400.0  # the squared error at which the controller halves a step

# The implicit stepper.
END_WEIGHT = 0.33  # on the error estimate; it makes both steppers about equally accurate
INSIDE = 0.85  # the fraction of the step at which a stiff state's curve is furthest off
INSIDE_WEIGHT = 0.1  # an error there is not passed on, so it may be larger
CANCELLATION = 1e-14  # a pivot that has shrunk by this factor is rounding noise
PIVOT_GROWTH = 1e8  # an algebraic one that has grown so follows a tiny one
MOST_FAILED_PIVOTS = 8.0
