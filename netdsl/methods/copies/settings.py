"""The tuned numbers of the search."""

# Where `auto` takes a model
LEAST_COPIES = 4
MOST_COPY_COLUMNS = 40_000  # of one copy, unless there are too many copies for the other families
HEAD_START_AMOUNTS = 1500  # a solver finishes a model with fewer before the kernels have loaded
MOST_SOLVER_AMOUNTS = 200_000  # of a model that a solver searches while the kernels are compiled

# The master
FEW_WHOLE, FEW_WHOLE_IN_A_COPY = 100, 2  # up to either number, the copies' whole decisions are the master's
USUAL_COST = 1024.0  # of a design's column or a group of copies, in the master's unit
MARGIN = 1e-4  # in that unit, taken off every bound for the solvers' tolerances
LARGEST_COST = 1e5 * USUAL_COST  # a column that costs more is cheaper in the master, which leaves bounds valid
STEEPEST = 1e3 * USUAL_COST  # a cut on cost that asks for more is flattened, unless the best cost is as large
OWN_GROUPS = 12  # up to so many copies each have a column for their cost; more share the square root of their number

# Penalties
RUINOUS_SHARE = 0.1  # of a decision's range: it is narrowed if the first design's cost pays for less
SPARE_COST = 1.01  # a factor on that cost, so that the design itself stays

# A round
FIRST_COPIES, GROWTH = 3, 4  # the copies that failed last are asked first, and more only while none fails
SLICE_ENTRIES = 5_000_000  # of the copies that are solved between two looks at the clock
SHARED_PROOFS = 3
MOST_ROWS = 20  # of feasibility in one answer
POOL_ENTRIES = 2_000_000
NUDGE = 1e-4  # of the way to the inner point: of the cuts that are tight at a whole point, the best lies there
EXACT_DEPTH = 1e-6  # the least distance of a cut from a whole point at which a copy is infeasible
INWARD_STEPS = 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4  # of the way to the most lenient point, where it is nearer

# The relaxation
STEP = 0.5  # of the way from the inner point to the master's optimum
STALL_ROUNDS, STALL_GAIN = 6, 3e-4
SAMPLE_GAIN = 2e-3  # the same for the rounds on a sample
ROOT_SHARE = 0.4  # of the time limit
ENOUGH_CUTSETS = 3  # to do without the copies in this round
IDLE_ROUNDS = 8  # a cut that has been slack for so long leaves
ROOT_DEPTH, NODE_DEPTH, WHOLE_DEPTH = 1e-3, 0.02, 1e-4  # the least distance of a cut on feasibility from the point

# Designs
DIVE_ROUNDS = 2  # between two fixings
DIVE_SURE = 0.9  # all columns above this are rounded up at once
DIVE_SLACK = 0.02  # a dive goes on while its bound is within this of the best cost, as local search may make it up
MOST_FAILURES = 40  # neighbours in a row that are solved and are no better

# Copies with whole numbers
FIRST_GAP_SHARE, WIDEST_GAP = 0.05, 0.01  # to which a copy is solved for a new design: of the search's gap, and at most
COPY_TIME_SHARE = 0.5  # of the time that is left, for all copies at one design
SMALL_PROGRAMS = {"highs": {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False}}

# The tree
NODE_ROUNDS, NODE_COPY_ROUNDS, ROOT_NODE_ROUNDS = 3, 2, 30
LEAST_GAIN = 0.05  # of a node's gap, that cuts on cost must close
RELIABILITY = 4  # strong branchings for each column
