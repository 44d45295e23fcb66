"""A traced problem as an algebraic model: smooth rows in real and whole variables.

`unrolling` reads the tape into a `graph`. `domains` deals with operations that can be infinite or
NaN. `rewriting` and `products` trade the other awkward ones for new variables and rows. A `model`
is the outcome, ready to be evaluated.
"""
