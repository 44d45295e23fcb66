"""Stand-ins for numbers and arrays, which write what is done to them on the tape."""
