"""Run a tape of arithmetic over a batch: by replaying it, or as machine code with the same bits.

Both are written as LLVM code from one table of operations, which is why they agree. LLVM alone
builds them in a small part of the time that Numba would take.
"""
