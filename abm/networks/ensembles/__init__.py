"""The random-graph ensembles."""
