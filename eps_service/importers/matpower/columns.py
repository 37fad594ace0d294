"""The columns of MATPOWER's tables, and the functions that name them in a case file."""

BUS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
GEN = (
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX"
    " RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
)
BRANCH = (
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX"
    " PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX"
)
GENCOST = "MODEL STARTUP SHUTDOWN NCOST COST"
DCLINE = "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1"

COLUMNS = {
    "bus": BUS.split(),
    "gen": GEN.split(),
    "branch": BRANCH.split(),
    "gencost": GENCOST.split(),
    "dcline": DCLINE.split(),
}
LEAST_COLUMNS = {"bus": 5, "gen": 10, "branch": 11, "gencost": 5, "dcline": 5}


def _numbered(table: str, *runs: tuple[int, int]) -> dict[str, int]:
    return {COLUMNS[table][n - 1]: n for first, last in runs for n in range(first, last + 1)}


INDEX_FUNCTIONS = {
    "idx_bus": {"PQ": 1, "PV": 2, "REF": 3, "NONE": 4} | _numbered("bus", (1, 17)),
    "idx_gen": _numbered("gen", (1, 10), (22, 25), (11, 21)),
    "idx_brch": _numbered("branch", (1, 11), (14, 19), (12, 13), (20, 21)),
    "idx_cost": {"PW_LINEAR": 1, "POLYNOMIAL": 2} | _numbered("gencost", (1, 5)),
}
"""What each returns, in order, which is not always the order of the columns."""
