"""How Numba and LLVM are made to produce fast code. No algorithm lives here."""
