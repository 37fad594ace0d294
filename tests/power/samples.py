"""Small files of each format, and the command line to run on them."""

import numpy as np
from typer.testing import CliRunner

from eps_service.cli import app

# Bus numbers out of order, an isolated bus, an island, parallel lines, a tap, a shunt, a DC line,
# a generator and a branch out of service, and costs of each kind with NCOST shorter than the row.
MATPOWER = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [ % loads in kW
  70  3      0  0  0  0  1  1  0  230  1  1.1  0.9;
   5  1  90000  0  2  0  1  1  0  230  1  1.1  0.9;
  12  2  -8000  0  0  0  1  1  0  230  1  1.1  0.9;
  13  4   1000  0  0  0  1  1  0  230  1  1.1  0.9;
  14  1   3000  0  0  0  1  1  0  230  1  1.1  0.9;
];
mpc.gen = [
  70  0  0  0  0  1  100  1  200  -5;
  12  0  0  0  0  1  100  1   80   0;
   5  0  0  0  0  1  100  1   50   0;
   5  0  0  0  0  1  100  0   30   0;
];
mpc.branch = [
  70   5  0  0.1  0  30  0  45  0  0  1;
  70   5  0  0.1  0  30  0   0  2  0  1;
  12   5  0  0.2  0   0  0   0  0  0  1;
  12  14  0  0.2  0   0  0   0  0  0  0;
];
mpc.gencost = [
  2  0  0  2   10    7   0   0  0     0;
  1  0  0  3    0    0  20 400 80  2200;
  2  0  0  3  0.5   40   0   0  0     0;
  2  0  0  1    0    0   0   0  0     0;
];
mpc.dcline = [70 12 1 10 0 0 0 1 1 0 50 0 0 0 0 1 0.1];
mpc.gen_name = {'Río 1' 'CC' 'NG'; 'O''Hare' 'ST' 'Coal'; 'Peak' 'CT' 'NG'; 'Hill' 'WT' 'Wind'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, ...
    QD] = idx_bus;
mpc.bus(:, [PD QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


def history(times):
    """F1 rises by 1.5 MW a row, and F2 falls by 0.25."""
    rows = (f"{time},{10 + 1.5 * n},{90 - 0.25 * n}" for n, time in enumerate(times))
    return "\n".join(["time,F1,F2", *rows]) + "\n"


def eps(*arguments):
    """Runs the command; an exception that would be a traceback fails the test."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def flows_mw(case, injection_mw):
    """By line, from bus angles. The first bus takes what `injection_mw` leaves unbalanced."""
    index = {bus.id: number for number, bus in enumerate(case.buses)}
    ends = np.zeros((len(case.lines), len(index)))
    for row, line in zip(ends, case.lines, strict=True):
        row[[index[line.from_bus], index[line.to_bus]]] = 1, -1
    gain = np.array([case.base_mva / line.reactance_pu for line in case.lines])
    push = gain * np.radians([line.phase_shift_deg for line in case.lines])
    net = np.array([injection_mw.get(bus, 0) for bus in index]) + ends.T @ push
    angles = np.linalg.solve((ends.T * gain @ ends)[1:, 1:], net[1:])
    flows = gain * (ends[:, 1:] @ angles) - push
    return {line.id: mw for line, mw in zip(case.lines, flows, strict=True)}
