"""The grid as arrays, and its DC power flow."""
