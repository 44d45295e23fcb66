"""The tables and pictures of an experiment."""
