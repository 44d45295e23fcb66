"""Other libraries' shapes, on top of fastga's own interface."""
