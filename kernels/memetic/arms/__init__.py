"""The arms, a file each. `state` says how they are called, and `table` lists them."""
