"""What the pressure meters of a replay send."""

import numpy as np

from iegs_study.replay.script import Script


class PressureMeters:
    """One at every node."""

    def __init__(self, script: Script) -> None:
        self._script, self._rng = script, np.random.default_rng(script.seed)
        self._sent: dict[str, float] = {}

    def read(self, minute: float, true_mpa: dict[str, float]) -> dict[str, float]:
        noise_mpa = self._script.noise_mpa or 0
        read = {n: mpa + self._rng.uniform(-noise_mpa, noise_mpa) for n, mpa in true_mpa.items()}
        last = read | self._sent
        for meter in self._script.stuck_meters:
            if meter.minute <= minute and meter.node in read:
                read[meter.node] = last[meter.node] if meter.mpa is None else meter.mpa
        self._sent = read
        return read
