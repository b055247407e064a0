"""Many runs: sweeps over settings and seeds, and the paper's own simulations."""
