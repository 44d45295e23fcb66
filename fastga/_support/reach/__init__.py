"""What a function or an object can read. Tracing, compiling and sending all learn it here."""
