"""``iegs import``: a coupled system of GasPowerModels, as the two operators' cases."""
