import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from benchmarks.forecast_checks import Trial, summarise
from benchmarks.forecast_tasks import hub_tasks
from benchmarks.hub_forecast import forecast_table
from epi_core.forecasting.ensemble import forecast
from epi_core.forecasting.settings import TUNED
from tests.support import ROOT


def write_folder(folder, inputs):
    folder.mkdir()
    inputs.to_csv(folder / "inputs.csv.gz", index=False)
    (folder / "locations.csv").write_text("location,location_name,population\nNA,Namibia,\n")
    return folder


def rows(location, values, target="inc case", step="D"):
    dates = pd.date_range(end="2021-03-06", periods=len(values), freq=step)
    keys = {"forecast_date": "2021-03-08", "target": target, "location": location}
    return pd.DataFrame({**keys, "date": dates, "value": values})


def test_the_script_forecasts_short_blank_and_weekly_series_from_any_folder(tmp_path):
    inputs = [
        rows("NA", [10] * 60),
        rows("short", [10] * 3),
        rows("blank", [np.nan] * 60),
        rows("weekly", [70] * 9, "inc death", "7D"),
    ]
    folder, out = write_folder(tmp_path / "hub", pd.concat(inputs)), tmp_path / "out.csv"
    command = [sys.executable, "-I", ROOT / "benchmarks" / "hub_forecast.py", folder, out]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    table = pd.read_csv(out, keep_default_na=False)
    medians = table.query("quantile == 0.5 and horizon == 1").set_index("location")["value"]
    assert list(table) == ["forecast_date", "target", "location", "horizon", "quantile", "value"]
    assert len(table) == 4 * 4 * 23
    assert medians.to_dict() == {"NA": 70, "short": 70, "blank": 0, "weekly": 70}
    assert "1 of 4 forecasts" in done.stderr


@pytest.fixture(scope="module")
def every_fourth_date(forecast_benchmark, tmp_path_factory):
    """A quarter of the benchmark, with its forecasts."""
    folder = tmp_path_factory.mktemp("benchmark")
    for name in ("inputs.csv.gz", "tasks.csv.gz"):
        table = pd.read_csv(forecast_benchmark / name)
        kept = table["forecast_date"].isin(sorted(table["forecast_date"].unique())[::4])
        table[kept].to_csv(folder / name, index=False)
    (folder / "locations.csv").write_bytes((forecast_benchmark / "locations.csv").read_bytes())
    return folder, forecast_table(folder, forecast)


def test_a_dates_forecast_does_not_depend_on_the_other_dates(every_fourth_date, tmp_path):
    folder, together = every_fourth_date
    one_date = "forecast_date == '2021-06-28'"
    inputs = pd.read_csv(folder / "inputs.csv.gz").query(one_date)
    alone = forecast_table(write_folder(tmp_path / "hub", inputs), forecast)
    assert len(alone) == 32 * 2 * 4 * 23
    pd.testing.assert_frame_equal(alone, together.query(one_date).reset_index(drop=True))


def test_the_hubs_ensemble_is_beaten_and_the_checks_agree(every_fourth_date, forecast_benchmark):
    folder, table = every_fourth_date
    scores = runpy.run_path(str(forecast_benchmark / "score.py"))["score"](table, folder)
    assert (scores.loc["this forecast"] <= 0.95).all()
    assert scores.loc["coverage of its 50% interval"].between(0.45, 0.58).all()
    assert (scores.loc["coverage of its 95% interval"] >= 0.91).all()
    checked = summarise(Trial(hub_tasks(folder)).scores(TUNED))["relative_wis"].loc["hub"]
    assert checked[["cases", "deaths"]].tolist() == pytest.approx(
        scores.loc["this forecast"].tolist(), abs=1e-3
    )
