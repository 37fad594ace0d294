"""GasLib and matgas files to a gas case.

A reader turns its format into a `Draft`. `importing.import_case` then attaches the gas units,
chooses the wells, searches for an operating point, and writes the case.
"""
