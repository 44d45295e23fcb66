"""Several objectives: NSGA-II in `nsga2`, and the default method in `search`.

All objectives travel as the last inequality rows of a batch. Its own f and violation mean nothing.
"""
