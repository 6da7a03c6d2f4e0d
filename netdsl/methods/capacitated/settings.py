"""The tuned numbers of the capacitated search. Work is in the kernels' nanoseconds; a pair is a range to draw from."""

# Sizes, in pairs of a commodity and an arc.
TINY_PAIRS = 600  # up to this the solver works alone
SMALL_PAIRS = 13_000  # and up to this it has a head start
QUICK_PAIRS = 2500  # up to this, nodes are so cheap that the solver closes even a wide gap
MOST_SOLVER_PAIRS = 1_500_000  # beyond this the solver only fills the memory
PAIRS_IN_A_SECOND = 20_000  # whose root takes the solver about that long

# The solver.
HEAD_START, LONG_HEAD_START = 0.5, 3.0  # seconds; the second while it is nearly done
NEARLY_DONE = 0.005  # a gap; each further one doubles the guess at a proof's time
FAR_FROM_PROOF = 0.04  # a gap at which the solver loses its turn after its trial
TRIAL_SHARE = 0.25  # of the time limit
MOST_PATIENCE = 30.0  # seconds without a better design before its turn
EPISODES_BEFORE_SOLVER, EPISODES_WITHOUT_DESIGN = 2, 8
CUTSET_GAP, CUTSET_NODES, LEAST_CUTSETS = 0.03, 300, 3  # cutsets join above that gap, if so many are broken

# The root.
ROOT_BATCH, ROOT_BATCHES = 200, 20  # iterations between looks at whether the bound has stalled
CENTRE_ITERATIONS = 50  # between moves of a proximal centre
ROOT_SHARE = 1 / 3  # of the time, at most
STALL, LARGE_STALL = 1e-4, 1e-3  # a batch's relative gain; a large model's designs should not wait for the last digits
LARGE_ITERATION = 5e6  # work

# Explorers.
ROUND = 100_000_000  # of each explorer's work, between meetings
EXPLORERS_BYTES = 2**30
EPISODE_WORK = 100_000  # beside dive and annealing
ELITE_SIZE = 8
ELITE_DISTANCE = 1 / 15  # of a choice's size: closer ones compete for one place
ELITE_WEIGHT = 0.3  # beside the estimate, in the belief that an edge belongs in a design
LIKED = 0.002  # an estimate above this lets an edge take part

# Dives. The remaining share of them rebuilds a region of an elite design.
FRESH_SHARE, REHEAT_SHARE, CROSSOVER_SHARE = 0.2, 0.15, 0.3
DIVE_SHARE = 0.3  # of the time, at most
PACE, HURRIED_PACE = (0.02, 0.06), 0.2  # the share of the fractional design that each round fixes
ROUNDS_AT_FULL_PACE = 5  # a dive has about this over its pace
ROUND_ITERATIONS = 10, 30
SCALING = 0.0, 0.2  # how far each round moves the fixed costs
DIVE_NOISE = 0.0, 0.3
REGION_SIZE = 0.2, 0.6  # as a share of the design
REGION_JUMP = 0.1  # the chance that a region goes on elsewhere

# Annealing. Temperatures are in mean fixed costs.
FIRST_TEMPERATURE, LAST_TEMPERATURE = (0.05, 1.2), 0.015
TEMPERATURES = 20  # at least, in one run
ANNEALING_STEP = 50_000_000  # the most work at one temperature
WORK_PER_PAIR, WORK_PER_EDGE_PAIR = 1e4, 3e4  # of an open edge with a commodity, or with another open edge
MOST_ANNEALING_WORK = 2e10
FIRST_EFFORT, EFFORT_GROWTH, LAST_EFFORT = 0.3, 0.1, 2.0  # factors on that work, by episode
LEAST_CHANCE, SPARE_CHANCE = 0.05, 0.02  # of taking a drawn edge that is liked, and one that is not
SPARE_EDGES = 2.0  # at most, for each liked edge
