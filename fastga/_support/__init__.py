"""What every layer may use: checks of arguments, tables, and the terminal."""
