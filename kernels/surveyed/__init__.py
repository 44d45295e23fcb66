"""The other ways to handle constraints that section 2 of the paper surveys, as steps of the GA."""
