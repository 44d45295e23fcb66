"""One run of a method on a problem: its limits, checkpoint, polish and result."""
