"""Searches that use a problem's structure: HiGHS if it is linear, sparse algebra if it is large."""
