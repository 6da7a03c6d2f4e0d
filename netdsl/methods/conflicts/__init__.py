"""Why a model is infeasible or unbounded, in the user's terms."""
