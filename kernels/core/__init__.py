"""What every method shares: the batch, the record, the generator and the loop that runs them."""
