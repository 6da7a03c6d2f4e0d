"""SCIP, HiGHS and CVXPY behind one interface. They know nothing of networks."""
