"""Training one tier with Lightning. `fit.run_job` puts the parts together."""
