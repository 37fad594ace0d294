"""Isothermal gas flow in a pipe network. Pressures are in MPa and flows in kg/s throughout."""


def warm_up() -> None:
    """Compile the kernels, or load them from Numba's cache, ahead of the first window."""
    from ngs_service.physics.kernels import load_kernels

    load_kernels()
