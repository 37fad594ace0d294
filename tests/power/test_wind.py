"""``eps wind`` and the history behind it."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from eps_service.wind.history import read_history
from eps_service.wind.paths_file import read_paths
from eps_service.wind.timestamps import Clock
from service_kit.errors import InputError
from tests.places import PUBLIC, needs_public
from tests.power.samples import eps, history

START = datetime(2020, 1, 31, 23)
TIMES = [START + timedelta(minutes=5 * n) for n in range(24)]
RAMPS = {"F1": [1.5, 3.0, 4.5], "F2": [-0.25, -0.5, -0.75]}


def run_wind(tmp_path, *texts, options=(), farms=("F1", "F2")):
    files = [tmp_path / f"history{n}.csv" for n in range(len(texts))]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text)
    run = eps("wind", *files, "--out", tmp_path / "paths.csv", "--steps", 3, *options)
    return run, read_paths(tmp_path / "paths.csv", farms, 3) if run.exit_code == 0 else None


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda time, spelling=spelling: time.strftime(spelling)
            for spelling in (
                "%Y-%m-%d %H:%M",
                "%Y-%m-%dT%H:%M:%S.000Z",
                "%d/%m/%Y %H:%M",
                "%m/%d/%y %I:%M:%S %p",
                "%d.%m.%Y %H:%M",
                "%d-%b-%Y %H:%M",
                '"%A, %B %d, %Y %H:%M"',
            )
        ),
        lambda time: (time - timedelta(hours=5)).isoformat() + "-05:00",
        lambda time: int(time.replace(tzinfo=UTC).timestamp()),
        lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.6f}",
    ],
)
def test_every_spelling_of_time_means_the_same(tmp_path, spell):
    (file := tmp_path / "history.csv").write_text(history(map(spell, TIMES)))
    outputs = read_history([file]).outputs_from(datetime(2020, 2, 1), 2, 7.5)
    assert outputs.tolist() == [[28, 30.25], [87, 86.625]]


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Date,Time", lambda t: f"{t:%Y-%m-%d,%H:%M}"),
        ("Timestamp (UTC)", str),
        ("Year,Month,Day,Period", lambda t: f"{t:%Y,%m,%d},{t.hour * 12 + t.minute // 5 + 1}"),
        ("year,month,day,hour,minute", lambda t: f"{t:%Y,%m,%d,%H,%M}"),
    ],
)
def test_persistence_errors_of_a_steady_ramp(tmp_path, header, spell):
    _, paths = run_wind(tmp_path, history(map(spell, TIMES)).replace("time", header))
    assert paths == [RAMPS] * 21


def test_a_column_of_remarks_is_ignored_and_said(tmp_path):
    text = history(f"ok,{time}" for time in TIMES).replace("time", "Remarks,time")
    run, paths = run_wind(tmp_path, text)
    assert paths == [RAMPS] * 21 and 'ignored the column "Remarks"' in run.stdout


def test_errors_against_hourly_forecasts(tmp_path):
    (forecasts := tmp_path / "forecasts.csv").write_text(
        "time,F1 (kW)\n2020-01-31 23:00,12000\n2020-02-01 00:00,30000\n"
    )
    options = ["--forecasts", forecasts, "--farm", "North=F1"]
    _, paths = run_wind(tmp_path, history(TIMES), options=options, farms=["North"])
    assert paths[0] == {"North": [11.5 - 12, 13 - 12, 14.5 - 12]}
    assert paths[10] == {"North": [26.5 - 12, 28 - 30, 29.5 - 30]}


def test_forecasts_may_be_columns_beside_the_output(tmp_path):
    _, paths = run_wind(tmp_path, history(TIMES).replace("F2", "F1 forecast"), farms=["F1"])
    assert paths[0] == {"F1": [11.5 - 89.75, 13 - 89.5, 14.5 - 89.25]}


def test_gaps_and_duplicates_are_dropped_and_said(tmp_path):
    header, *rows = history(TIMES).splitlines()
    rows[5], rows[11] = f"{TIMES[5]},n/a,88.75", f"{TIMES[11]},-50,87.25"
    later = [header, *rows[:10:-1], f"{TIMES[17]},77,85.75"]
    run, paths = run_wind(tmp_path, "\n".join([header, *rows[:13]]), "\n".join(later))
    assert paths == [RAMPS] * 9  # 3 readings gone, each from 4 of the 21 windows
    for said in ("that are empty", "far below zero", "repeat another", "share a time", "3 gaps"):
        assert said in run.stdout


@pytest.mark.parametrize(
    "change", [datetime(2020, 3, 29, tzinfo=UTC), datetime(2020, 10, 25, tzinfo=UTC)]
)
def test_a_clock_change_never_becomes_a_wind_error(tmp_path, change):
    times = [change + timedelta(minutes=5 * n) for n in range(-12, 36)]
    text = history(f"{time.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M}" for time in times)
    _, paths = run_wind(tmp_path, text, options=["--time-zone", "Europe/Berlin"])
    assert paths == [RAMPS] * 45
    run, paths = run_wind(tmp_path, text)
    assert 0 < len(paths) < 45 and paths == [RAMPS] * len(paths) and "gap" in run.stdout


def test_the_seed_and_the_days_pick_the_paths(tmp_path):
    text = "time,F1\n" + "".join(f"{START + timedelta(hours=n)},{n * n}\n" for n in range(100))

    def draw(*options):
        return run_wind(
            tmp_path, text, options=["--step-minutes", 60, "--paths", 5, *options], farms=["F1"]
        )[1]

    assert draw("--seed", 1) == draw("--seed", 1) != draw("--seed", 2)
    assert all(path["F1"][0] >= 2 * 75 + 1 for path in draw("--days", 1))


def test_an_ambiguous_date_needs_an_option(tmp_path):
    (file := tmp_path / "history.csv").write_text(history(f"01/02/2020 00:{m}" for m in (10, 15)))
    with pytest.raises(InputError, match=r"line 2: .* give --day-first or --month-first"):
        read_history([file])
    found = read_history([file], clock=Clock(day_first=False))
    assert found.outputs_from(datetime(2020, 1, 2, 0, 15), 1, 5)[0] == [11.5]
    with pytest.raises(InputError, match='no output of "F1" at 2020-01-02 00:20; it runs from'):
        found.outputs_from(datetime(2020, 1, 2, 0, 15), 2, 5)


@pytest.mark.parametrize(
    ("texts", "options", "cause"),
    [
        ([history(TIMES[:3])], [], "has no unbroken 15 minutes of output"),
        ([history([*TIMES, "soon"])], [], 'line 26: "time" is "soon", which is not a time'),
        ([history([*TIMES, "2020-02-02T00:00Z"])], [], "no time zone while other rows have one"),
        ([history(TIMES), history(TIMES[::12])], [], "give forecasts with --forecasts"),
        ([history(TIMES)], ["--farm", "F3"], 'has no column "F3"'),
        ([history(TIMES)], ["--time-zone", "Mars"], '"Mars" is not a zone'),
        ([history(TIMES)], ["--paths", 10_001], "beyond the limit"),
    ],
)
def test_bad_histories_are_refused(tmp_path, texts, options, cause):
    run, _ = run_wind(tmp_path, *texts, options=options)
    assert run.exit_code == 2 and cause in run.stderr


@needs_public
def test_rts_gmlc_reads_as_published():
    rts = PUBLIC / "rts-gmlc"
    expected = json.loads((PUBLIC / "expected.json").read_text())["wind"]
    found = read_history([rts / "REAL_TIME_wind.csv"], forecast_files=[rts / "DAY_AHEAD_wind.csv"])
    for name, records in (("REAL_TIME", found.outputs), ("DAY_AHEAD", found.forecasts)):
        facts = expected[f"rts-gmlc/{name}_wind.csv"]
        assert {farm: r.mw.mean() for farm, r in records.items()} == pytest.approx(facts["mean_mw"])
        shapes = {(len(r.mw), 86400 / r.period_s) for r in records.values()}
        assert shapes == {(facts["rows"], facts["periods_per_day"])}
    assert found.outputs_from(datetime(2020, 2, 29, 23, 55), 2, 5)[1].tolist() == [779.4, 70.5]
    assert found.notes == []
