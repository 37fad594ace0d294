"""Wind histories in the forms that grid operators and loggers publish. Each rises 1 MW a minute."""

import csv
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from eps_service import load_case
from eps_service.wind.history import read_history
from eps_service.wind.titles import read_title
from tests.places import DATA
from tests.power.samples import MATPOWER, eps

START = datetime(2023, 1, 13)
RISE = [5.0 * step for step in range(1, 13)]


def table(header, row, minutes=15, count=40, start=START):
    """`row` gets the time and the output in MW."""
    rows = (row(start + timedelta(minutes=minutes * n), 100 + minutes * n) for n in range(count))
    return "\n".join([header, *rows]) + "\n"


def run(tmp_path, text, *options):
    (file := tmp_path / "history.csv").write_text(text)
    return eps("wind", file, "--out", tmp_path / "paths.csv", *options)


def rising_farms(tmp_path, done):
    """The farms of the paths that were written, all of which must rise as the history does."""
    assert done.exit_code == 0, done.stderr
    rows = list(csv.DictReader((tmp_path / "paths.csv").open(encoding="utf-8-sig")))
    farms = list(rows[0])[2:]
    for farm in farms:
        assert [float(row[farm]) for row in rows] == pytest.approx(RISE * (len(rows) // 12))
    return farms


@pytest.mark.parametrize(
    ("name", "options", "farms", "said"),
    [
        ("smard-mwh", [], ["Wind offshore"], "as MWh per 15 minutes"),
        ("kw-brackets", [], ["F1", "F2", "F3", "F4"], 'read "F4 kW" as kW'),
        ("code9999", [], ["F1"], "a code for a missing value (9999)"),
        ("entsoe-mtu", ["--farm", "AT=onshore"], ["AT"], 'Took "Wind Onshore'),
        ("ne-cell", [], ["F1"], "marked as missing"),
        ("date-hour", [], ["F1"], 'took hour 1 of "Hour" to start at midnight'),
        ("long", [], ["F1", "F2"], 'a row for each farm, named by "farm"'),
        ("pandas-index", [], ["F1"], ""),
        ("units-row", [], ["F1"], "as kW"),
    ],
)
def test_files_as_published(tmp_path, name, options, farms, said):
    done = eps("wind", DATA / "wind" / f"{name}.csv", "--out", tmp_path / "paths.csv", *options)
    assert rising_farms(tmp_path, done) == farms and said in done.stdout


@pytest.mark.parametrize(
    ("title", "name", "mega", "is_energy"),
    [
        ("F1_kW", "F1", 1e-3, False),
        ("kW F1", "F1", 1e-3, False),
        ("F1 in KW", "F1", 1e-3, False),
        ("F1/kW", "F1", 1e-3, False),
        ("Farm 2 kW", "Farm 2", 1e-3, False),
        ("WT_101_kw_avg", "WT_101 avg", 1e-3, False),
        ("F1 (avg, kW)", "F1 (avg)", 1e-3, False),
        ("PowerKW", "Power", 1e-3, False),
        ("F1 (W)", "F1", 1e-6, False),
        ("F1 [GWh]", "F1", 1e3, True),
        ("F1 (megawatt hours)", "F1", 1, True),
        ("F1 MWh/15min", "F1", 1, True),
        ("F1 [MWh/h]", "F1", 1, False),
        ("Hill 800 kW [MW]", "Hill 800 kW", 1, False),
        ("OnshoreWindGe50kW_MWh", "OnshoreWindGe50kW", 1, True),
        *((name, name, None, None) for name in ("Kwale", "Hill W", "Gwynt y Môr", "Rev 160MW")),
    ],
)
def test_a_unit_is_found_anywhere_in_a_title(title, name, mega, is_energy):
    found = read_title(title)
    unit = found.unit and (found.unit.mega, found.unit.is_energy)
    assert (found.name, unit) == (name, mega and (mega, is_energy))


QUARTER = timedelta(minutes=15)
PLAIN = table("time,F1", lambda t, mw: f"{t},{mw}")
FORMS = {
    "a title in any language": table("Zeitstempel;F1", lambda t, mw: f"{t:%d.%m.%Y %H:%M};{mw}"),
    "SMARD in German": table(
        "Datum;Anfang;Ende;F1 [MWh] Originalauflösungen",
        lambda t, mw: (
            f"{t:%d.%m.%Y;%H:%M};{t + QUARTER:%H:%M};{mw / 4}".replace(".25", ",25")
            .replace(".75", ",75")
            .replace(".5", ",5")
            .removesuffix(".0")
        ),
    ),
    "a range of times of day": table(
        "Day,Slot,F1", lambda t, mw: f"{t:%Y-%m-%d,%H:%M}-{t + QUARTER:%H:%M},{mw}"
    ),
    "an ISO interval": table(
        "Interval,F1", lambda t, mw: f"{t:%Y-%m-%dT%H:%MZ}/{t + QUARTER:%Y-%m-%dT%H:%MZ},{mw}"
    ),
    "a range that names its date once": table(
        "MTU,F1", lambda t, mw: f"{t:%d/%m/%Y %H:%M} – {t + QUARTER:%H:%M},{mw}"
    ),
    "hours from 0": table("Date,Hour,F1", lambda t, mw: f"{t:%Y%m%d},{t.hour},{mw}", 60),
    "hours as ranges": table(
        "Date,Hours,F1", lambda t, mw: f"{t:%d-%m-%Y},{t:%H} - {(t.hour + 1) % 24:02},{mw}", 60
    ),
    "the hour ending": table(
        "OperDay,HourEnding,F1", lambda t, mw: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{mw}", 60
    ),
    "the interval ending": table("Interval End,F1", lambda t, mw: f"{t + QUARTER},{mw}"),
    "an hour and its interval": table(
        "Date,Hour,Interval,F1",
        lambda t, mw: f"{t:%Y-%m-%d} 00:00:00,{t.hour + 1},{t.minute // 15 + 1},{mw}",
    ),
    "settlement periods": table(
        "Settlement Date,Settlement Period,F1",
        lambda t, mw: f"{t:%d/%m/%Y},{t.hour * 2 + t.minute // 30 + 1},{mw}",
        30,
        60,
    ),
    "digits alone": table("MESS_DATUM;F1", lambda t, mw: f"{t:%Y%m%d%H%M};{mw}"),
    "milliseconds": table("t,F1", lambda t, mw: f"{t.replace(tzinfo=UTC).timestamp():.0f}000,{mw}"),
    "local time beside UTC": table(
        "HourDK,HourUTC,F1", lambda t, mw: f"{t + timedelta(hours=1)},{t},{mw}"
    ),
    "a row number and a date of issue": table(
        ",Published,Start,F1", lambda t, mw: f"{mw},{t + timedelta(days=mw)},{t},{mw}"
    ),
    "a unit above the header": "Site,Hill 3000 kW\nExported,2023-02-01\nAll values in kW\n"
    + table("when,F1", lambda t, mw: f"{t},{mw * 1000}"),
    "a row of units for energy": table("time,F1\nUTC,[kWh]", lambda t, mw: f"{t},{mw * 250}"),
    "a row of units that names none": table("time,F1\n-,-", "{},{}".format),
    "a column of units": table("time,farm,value,unit", lambda t, mw: f"{t},F1,{mw * 250},kWh"),
    "totals and remarks below": PLAIN + "Total,15700\nAverage,392.5\nSource: the operator\n",
    "other columns": table("time,F1,F2,F1 [m/s],Total", lambda t, mw: f"{t},{mw},,{mw % 7},{mw}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_times_and_megawatts(tmp_path, form):
    assert rising_farms(tmp_path, run(tmp_path, FORMS[form])) == ["F1"]
    history = read_history([tmp_path / "history.csv"])
    assert history.outputs_from(START + timedelta(hours=2), 1, 5).tolist() == [[220]]


def test_what_is_left_out_is_said(tmp_path):
    assert (
        'the first on line 42: "Total"' in run(tmp_path, FORMS["totals and remarks below"]).stdout
    )
    said = run(tmp_path, FORMS["other columns"]).stdout
    assert 'ignored the columns "F1 [m/s]", "Total", "F2"' in said


@pytest.mark.parametrize("unit", ["MW", "kW"])
@pytest.mark.parametrize(
    "code", ["9999", "99999.9", "-999", "-99", "-9999.99", "9.97e36", "7777777", "n.e.", "Bad", "—"]
)
def test_a_code_for_a_missing_value_is_a_gap_in_any_unit(tmp_path, code, unit):
    scale = 1000 if unit == "kW" else 1
    text = table(
        f"time,F1 ({unit})", lambda t, mw: f"{t},{code if mw in (400, 415) else mw * scale}"
    )
    done = run(tmp_path, text)
    assert rising_farms(tmp_path, done) == ["F1"] and "Dropped 2 readings" in done.stdout


def test_a_reading_that_looks_like_a_code_stays_if_its_neighbours_lead_to_it(tmp_path):
    done = run(tmp_path, table("time,F1,F2", lambda t, mw: f"{t},{mw - 16},{mw + 599}"))
    assert rising_farms(tmp_path, done) == ["F1", "F2"] and "Dropped" not in done.stdout


def test_options_give_what_the_file_does_not(tmp_path):
    text = table("time,F1", lambda t, mw: f"{t},{0 if mw == 400 else mw * 250}")
    assert rising_farms(tmp_path, run(tmp_path, text, "--values-in", "kWh", "--missing", 0))


def test_energy_at_another_interval_is_dropped_and_not_scaled_wrongly(tmp_path):
    hourly = table("time,F1 [MWh]", lambda t, mw: f"{t},{mw}", 60)
    finer = table("", lambda t, mw: f"{t},{mw / 4}", start=START + timedelta(days=3), count=20)
    done = run(tmp_path, hourly + finer)
    assert rising_farms(tmp_path, done) and "dropped 20 readings" in done.stdout


@pytest.mark.parametrize(
    ("spelling", "options"),
    [
        ("%d.%m.%Y %H:%M", ["--time-zone", "Europe/Berlin"]),
        ("%d.%m.%Y %H:%M (CET/CEST)", []),
        ("%d.%m.%Y %H:%M %Z", []),
    ],
)
def test_rows_of_farms_cross_a_clock_change(tmp_path, spelling, options):
    def rows(time, mw):
        local = time.astimezone(ZoneInfo("Europe/Berlin")).strftime(spelling)
        return f"{local},1,{mw}\n{local},2,{mw + 7}"

    text = table("time,Farm ID,MW", rows, start=datetime(2023, 10, 28, 20, tzinfo=UTC))
    done = run(tmp_path, text, *options)
    assert rising_farms(tmp_path, done) == ["1", "2"] and "Drew 36 of 36" in done.stdout


def test_rows_of_farms_may_hold_forecasts(tmp_path):
    text = table(
        "time,site,Actual,Forecast",
        lambda t, mw: f"{t},A,{mw},{mw - 3}\n{t},B,{mw},{mw + 4}",
        minutes=5,
    )
    assert run(tmp_path, text, "--steps", 1, "--paths", 1).exit_code == 0
    assert (tmp_path / "paths.csv").read_text() == "path,step,A,B\n1,1,3.0,-4.0\n"


@pytest.mark.parametrize(
    ("text", "options", "message", "answer"),
    [
        (
            table("a,b,F1", lambda t, mw: f"{t - timedelta(days=mw % 4)},{t},{mw}"),
            [],
            'give --time-column with one of "a", "b"',
            ["--time-column", "b"],
        ),
        (
            table("time,code,name,MW", lambda t, mw: f"{t},a,A,{mw}\n{t},b,B,{mw}"),
            [],
            'give --farm-column with one of "code", "name"',
            ["--farm-column", "name"],
        ),
        (
            table("time,farm,gross,net", lambda t, mw: f"{t},A,7,{mw}\n{t},B,8,{mw}"),
            [],
            'give --value-column with one of "gross", "net"',
            ["--value-column", "net"],
        ),
        (
            table("time,Wind North,Wind South", lambda t, mw: f"{t},{mw},7"),
            ["--farm", "F=wind"],
            'may be any of "Wind North", "Wind South"; choose with `eps wind --farm ID=COLUMN`',
            ["--farm", "F=north"],
        ),
        (
            table("time,F1 [MW],F1 [MWh]", lambda t, mw: f"{t},7,{mw / 4}"),
            [],
            'may be any of "F1 [MW]", "F1 [MWh]"',
            ["--farm", "F1=F1 [MWh]"],
        ),
        (
            table("time,Hill 800kW", lambda t, mw: f"{t},{mw}"),
            [],
            "may be in MW or kW; give --values-in",
            ["--values-in", "MW"],
        ),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_a_doubt_names_the_choices_and_the_option(tmp_path, text, options, message, answer):
    refused = run(tmp_path, text, *options)
    assert refused.exit_code == 2 and message in refused.stderr
    assert rising_farms(tmp_path, run(tmp_path, text, *answer))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (FORMS["other columns"], ["--farm", "F2"], 'the column "F2" has no numbers'),
        (FORMS["other columns"], ["--farm", "F=F1 [m/s]"], "is not in a unit of power"),
        (PLAIN, ["--time-column", "when"], 'has no column "when"; give --time-column with one of'),
        (PLAIN.replace("2023-01-13 00:00:00", "soon"), [], 'line 2: "time" is "soon"'),
        (PLAIN, ["--values-in", "knots"], "is not a unit such as"),
        (PLAIN.replace(",130", ",13O"), [], 'line 4: "F1" is "13O", which is not a number'),
        (
            table(
                "Date," + ",".join(f"H{hour}" for hour in range(1, 25)),
                lambda t, mw: f"{t:%Y-%m-%d}" + f",{mw}" * 24,
                1440,
            ),
            [],
            "has a column for each hour of the day",
        ),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_the_real_cause_is_named(tmp_path, text, options, cause):
    refused = run(tmp_path, text, *options)
    assert refused.exit_code == 2 and cause in refused.stderr


def test_an_import_cuts_a_history_to_capacity(tmp_path):
    (grid := tmp_path / "small.m").write_text(MATPOWER)
    (history := tmp_path / "history.csv").write_text(table("time,Sea", "{},{}".format, count=5))
    options = ["--history", history, "--column", "F1=Sea", "--out", tmp_path / "power.json"]
    done = eps("import", grid, "--farm", "F1:5:130", *options)
    assert 'Cut 2 readings of "F1" to its capacity of 130 MW' in done.stdout
    assert load_case(tmp_path).wind_errors.paths == [{"F1": [min(mw, 30) for mw in RISE]}]
    assert "give --values-in kW" in eps("import", grid, "--farm", "F1:5:1", *options).stderr
