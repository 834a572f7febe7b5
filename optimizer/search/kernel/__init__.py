"""The compiled local search: annealing on a linear model that is kept fresh by the solver."""
