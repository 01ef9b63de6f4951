"""Other solvers, and what people write by hand, on those problems."""
