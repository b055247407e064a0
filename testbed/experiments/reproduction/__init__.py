"""The paper's simulations of section VI, run again."""
