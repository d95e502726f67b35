"""The limits on size, work and time that a user can meet. `docs/limits.md` gives the same values as a table.

A player is an input or a group of inputs. A block is a set of players that are tied together by dependence, by
interaction or by a group. A block of d players has 2^d coalitions, so each further player doubles the work.
"""

# --- Formula text

# Characters in one formula.
FORMULA_LENGTH = 100_000
# Levels to which the parts of a formula are nested. The parser recurses at each level.
NESTING = 50
# The absolute value of a numerical exponent.
EXPONENT = 1_000
# Decimal digits of a number that is written in a formula, or computed while reading it.
NUMBER_DIGITS = 2_000
# Terms of all the sums and products over an index in one LaTeX formula. Each term is read anew.
SUM_TERMS = 5_000

# --- Inputs

# Inputs of one law.
INPUTS = 5_000

# --- Closed forms and games

# The degree of a model in its inputs, for `exact`.
DEGREE = 100
# Terms of a model that is multiplied out into products of functions of independent inputs.
MODEL_TERMS = 300
# Combinations of the values of finite inputs, in a term that ties them to continuous ones.
TERM_CASES = 32
# Combinations of the values of independent finite inputs that terms tie to each other.
JOINED_OUTCOMES = 10_000
# Steps of `floor` or `ceiling` over the support of an input.
FLOOR_STEPS = 1_000
# Cells into which the kinks of a model split the support of inputs that are not Gaussian.
CELLS = 500
# Coalitions that differ in their laws, in the `min` or `max` of five or more independent inputs.
EXTREME_CASES = 128
# Players of one block in exact arithmetic, and of a game with exact values.
EXACT_BLOCK = 15
# Players of one block with a single threshold or kink, up to which `exact` prefers exact arithmetic to floats.
EXACT_THRESHOLD_BLOCK = 6
# Operations on floats for all the coalitions of one block of a nonlinear model.
FLOAT_WORK = 30_000_000_000
# Players of one block of a closed form in floats, and of a linear regression whose every subset is listed.
FLOAT_BLOCK = 25
# Players of one block of a linear model in floats, if its covariance is singular or nearly so.
SINGULAR_FLOAT_BLOCK = 22
# Players of a game of floats whose every value is listed. The table of 2^25 floats takes 256 MiB.
GAME_PLAYERS = 25
# Players for whom `random_order_values` calls a function on every ordering. Eight have 40,320 orderings.
LISTED_ORDERINGS = 8
# Coalitions that `shapley_interactions` lists. Each takes a tuple of names.
LISTED_COALITIONS = 1_000_000

# --- Estimates

# Players for whom the index of every coalition is estimated.
ESTIMATED_PLAYERS = 16
# Inputs of a surrogate for a simulator, and the runs that it makes at most.
SURROGATE_INPUTS = 100
SURROGATE_RUNS = 20_000
# Coalitions times outputs. Each takes about 1 kB with its jackknife, so this is about 2 GB.
ESTIMATED_TOTALS = 2_097_152
# Inputs for the methods that sample orderings. For a linear Gaussian model, it bounds each block.
ORDERED_BLOCK = 300
# Inputs of a black box that is screened for exogenous inputs and additive blocks.
SCREENED_INPUTS = 1_000

# --- Files

# The size of a table's file, and of a workbook once it is unpacked.
TABLE_MEGABYTES = 100
# The size of a saved result, both when it is written and when it is read.
RESULT_MEGABYTES = 500

# --- Exact arithmetic. A size counts terms, each weighted by the 64-bit words of its coefficient.

# The size of a result that is written out. A larger one is kept as shared subexpressions.
COMPACT_SIZE = 500
# The size of a formula that is expanded for a proof or a test for zero. A larger claim can still be refuted.
PROOF_SIZE = 60_000
# The work in one stage of exact arithmetic, counted in products of two terms.
ALGEBRA_WORK = 60_000_000
# The time spent on one claim, after which it is undecided.
PROOF_SECONDS = 20
# The time that SymPy gets for one integral, limit, test for zero, or reading of a formula.
SYMPY_SECONDS = 6
