"""Arms of the memetic method for nonlinear problems with integers. HiGHS does the linear parts.

`outer` works on a traced model. `steps` needs only the values of a black box.
"""
