"""The evaluation log. Its format is released: docs/simulations.md describes it."""
