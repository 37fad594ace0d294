"""The default method: a box that the nonlinear simulator has confirmed, with a plan per leak."""
