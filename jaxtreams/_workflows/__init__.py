"""Files, material models, sweeps, optimisers and plots."""
