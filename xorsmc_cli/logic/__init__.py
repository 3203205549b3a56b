"""Boolean machinery: encodings, circuits, parity constraints and the SAT solvers."""
