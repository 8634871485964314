"""T-matrices, S-matrices, their solvers and their observables."""
