"""Runs with several objectives. They differ from others only in what they report."""
