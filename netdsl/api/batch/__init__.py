"""Many runs of one model: comparisons and sweeps, on local processes or a Dask cluster."""
