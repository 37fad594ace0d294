"""Both sides in closed loop, window after window, against the nonlinear simulator."""
