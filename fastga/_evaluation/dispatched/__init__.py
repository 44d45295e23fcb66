"""Evaluation of single points that may fail, hang, run elsewhere, or be known from a log.

A `Dispatcher` gives the points to a `Venue`, and gets an `Attempt` back for each.
"""
