"""Other programs' grids as power cases."""
