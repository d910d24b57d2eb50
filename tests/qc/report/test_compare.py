"""`compare`, `report` and `sigplug report` on real runs."""

import base64
import csv
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

import sigplug
from sigplug_plugins.qc.report.command import report
from sigplug_plugins.qc.report.compare import Compare, Report
from sigplug_plugins.qc.report.packing import unpack

SURVEY = {"shots": 5, "array": "one-string", "length": 1300, "streamers": {"count": 1, "channels": 24}}
SIMULATE = {"simulate": SURVEY | {"true-notionals": True, "sea": {"depth": 400}}}
PLUGIN = """
import os
from sigplug import ShotError, Stage, hookimpl

class Trip(Stage):
    '''Fails on shot 105.'''
    name = "trip"
    fatal: bool = False

    def run(self, shot, context):
        if shot.number == 105:
            if self.fatal:
                os._exit(9)
            raise ShotError("<b>tripped</b>")
        return shot.with_figures(misfit=0.1)

@hookimpl
def sigplug_stages():
    return [Trip]
"""


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def detailed(path):
    return [int(number) for number in re.findall(r'id="data-(\d+)"', path.read_text("utf-8"))]


def words(path):
    """The page without its scripts."""
    return path.read_text("utf-8").partition("<script")[0]


def rebuild(*arguments):
    return CliRunner().invoke(report, [str(argument) for argument in arguments], catch_exceptions=False)


def run_with_trip(folder, flow, **deck):
    (folder / "trip.py").write_text(PLUGIN)
    (folder / "deck.yaml").write_text(json.dumps({"vars": {"out": "out"}, "flow": flow, **deck}))
    command = [sys.executable, "-c", "from sigplug.cli import main; main()", "run", "deck.yaml", "--plugin", "trip.py"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    branches = {"raw": ["lowcut"], "shaped": ["designature"]}
    flow = [SIMULATE, "rotate", "mute-clipped", {"branches": branches}, "align-and-stack", "compare"]
    sigplug.run({"vars": {"out": str(folder)}, "flow": flow}, quiet=True)
    return folder


def test_the_table_shows_that_designature_removes_phase_and_bubble(out):
    raw, shaped = rows_of(out / "comparison.csv")
    assert (raw["branch"], shaped["branch"], shaped["rank"], shaped["shots"]) == ("raw", "shaped", "1", "5")
    assert abs(float(shaped["residual_phase_degrees"])) < 10 < 45 < abs(float(raw["residual_phase_degrees"]))
    assert float(shaped["residual_bubble_percent"]) < 0.7 * float(raw["residual_bubble_percent"])
    by_shot = [row for row in rows_of(out / "comparison-shots.csv") if row["branch"] == "raw"]
    mean = np.mean([float(row["residual_bubble_percent"]) for row in by_shot])
    assert mean == pytest.approx(float(raw["residual_bubble_percent"]), rel=1e-4)


def test_figures_of_the_first_shot_and_the_line_are_drawn(out):
    names = {path.stem for path in (out / "figures").iterdir()}
    assert {"line-stack", *(f"shot-101-{name}" for name in ("notionals", "far-fields", "gathers", "stacks"))} <= names
    picture = imread(out / "figures" / "shot-101-far-fields.png")[..., :3]
    for colour in ((0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00)):
        assert (np.abs(picture - np.array(colour) / 255).max(axis=-1) < 0.02).any()


def test_the_report_holds_the_deck_and_versions_and_is_rebuilt_alike(out, tmp_path):
    page = words(out / "report.html")
    assert "max-boost:" in page
    assert f"<td>{sigplug.__version__}</td>" in page
    rebuild(out, "--output", tmp_path / "again.html")
    assert detailed(tmp_path / "again.html") == detailed(out / "report.html") == [101, 102, 103, 104, 105]
    assert words(tmp_path / "again.html") == page


def test_any_finished_shot_can_be_added(out, tmp_path):
    rebuild(out, "--detailed-shots", 0, "--shot", 104, "-o", tmp_path / "one.html")
    assert detailed(tmp_path / "one.html") == [104]
    with pytest.raises(sigplug.InputError, match=r"no pictures of shot 7\. It finished shots 101-105"):
        rebuild(out, "--shot", 7)


def test_every_sample_of_any_cable_can_be_added_from_the_files(tmp_path):
    places = np.column_stack([100 + 12.5 * (np.arange(40) % 20), 50 * (np.arange(40) // 20)])
    noise = np.random.default_rng(0).standard_normal((40, 300))
    given = sigplug.Gather.from_arrays(
        noise, 0.002, cable=1 + np.arange(40) // 20, source_xy=(0, 0), receiver_xy=places
    )
    given.save(tmp_path / "in.sgy")
    read = {"read": {"path": str(tmp_path / "in.sgy"), "headers": {"cable": 233}, "polarity": "reversed"}}
    flow = [read, "lowcut", {"write": {"path": "${out}/cut.su"}}, "report"]
    sigplug.run({"vars": {"out": str(tmp_path / "out")}, "flow": flow}, quiet=True)
    rebuild(tmp_path / "out", "--shot", 1, "--whole", "--cable", 2)
    packed = re.search('id="data-1">([^ <]*)', (tmp_path / "out/report.html").read_text("utf-8"))[1]
    (chart,) = unpack(base64.b64decode(packed))
    assert [panel.title for panel in chart.panels] == ["Input", "cut.su"]
    for panel, gather in zip(chart.panels, (given, sigplug.GatherFile(tmp_path / "out/cut.su").gather(1)), strict=True):
        np.testing.assert_allclose(panel.marks[0].values, gather.samples[20:], rtol=1e-3, atol=2e-4)
    with pytest.raises(sigplug.InputError, match=r"no cable 3\. Choose 1 or 2"):
        rebuild(tmp_path / "out", "--shot", 1, "--whole", "--cable", 3)
    with pytest.raises(sigplug.InputError, match="Give those too"):
        rebuild(tmp_path / "out", "--cable", 2)


def test_the_command_refuses_a_folder_with_no_run_and_an_output_that_is_not_html(out, tmp_path):
    with pytest.raises(sigplug.InputError, match="no sigplug run"):
        rebuild(tmp_path)
    with pytest.raises(sigplug.InputError, match=r"ends in \.html"):
        rebuild(out, "-o", out / "comparison.csv")


def test_a_killed_run_is_reported_as_far_as_it_got(tmp_path):
    leaking = {"simulate": SIMULATE["simulate"] | {"faults": [{"shots": "104-", "cluster": 2, "pressure": 1300}]}}
    assert run_with_trip(tmp_path, [leaking, {"trip": {"fatal": True}}, "source-qc", "report"]).returncode == 9
    rebuild(tmp_path / "out")
    page = tmp_path / "out" / "report.html"
    assert "Interrupted" in words(page)
    assert "4 of 5 shots" in words(page)
    assert "<b>Air leak in cluster 2</b>, shot 104" in words(page)
    assert detailed(page) == [101, 102, 103, 104]


def test_a_skipped_shot_is_named_with_its_cause_as_text(tmp_path):
    assert run_with_trip(tmp_path, [SIMULATE, "trip", "report"], **{"on-error": "skip"}).returncode == 1
    page = words(tmp_path / "out" / "report.html")
    assert "<b>Skipped</b>, shot 105: trip: &lt;b&gt;tripped&lt;/b&gt;" in page
    assert not (tmp_path / "out" / "figures").exists()


def test_a_run_with_no_reporting_stage_still_has_its_figures_of_merit(tmp_path):
    sigplug.run({"vars": {"out": str(tmp_path)}, "flow": [SIMULATE, "align-and-stack"]}, quiet=True)
    rebuild(tmp_path)
    assert "Residual phase (degrees)" in words(tmp_path / "report.html")
    assert detailed(tmp_path / "report.html") == []


@pytest.mark.parametrize("second", [None, "brief.html"])
def test_a_deck_may_have_both_compare_and_report(tmp_path, second):
    brief = {"path": str(tmp_path / second), "detailed-shots": 1} if second else {}
    flow = [SIMULATE, {"compare": {"figure-shots": []}}, {"report": brief}]
    sigplug.run({"vars": {"out": str(tmp_path)}, "flow": flow}, shots="101-102", quiet=True)
    counts = {path.name: len(detailed(path)) for path in tmp_path.glob("*.html")}
    assert counts == {"report.html": 2} | ({second: 1} if second else {})


def test_the_terminal_has_the_table_and_the_ranking(make, tmp_path, capsys):
    line = [{"poor": make.branch(number, 0.3), "good": make.branch(number, 0.1)} for number in (1, 2)]
    context = make.joined(Compare(figure_shots=()), line, tmp_path)
    said = capsys.readouterr().out
    assert re.search(r"Held-out error \(%\) +36\.0 +12\.0\n", said)
    assert "Branch good beats poor on the held-out error (12.0% against 36.0%)." in said
    assert [row["rank"] for row in context.rows[tmp_path / "comparison.csv"]] == [2, 1]


def test_only_the_kinds_of_figure_that_are_asked_for_are_drawn(make, tmp_path):
    context = make.joined(Compare(figures=("far-fields", "fields")), [{"main": make.branch()}], tmp_path)
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["shot-1-far-fields.png"]
    assert "no figure called fields" in context.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("many", [2, None])
def test_several_processes_draw_the_same_figures_as_one(tmp_path, many):
    flow = [{"simulate": SIMULATE["simulate"] | {"shots": 2}}, "rotate", "farfield", "designature", "compare"]
    for name, jobs in (("1", 1), ("2", many)):
        sigplug.run({"flow": flow}, {"out": tmp_path / name}, jobs=jobs, quiet=True)
    one, two = ({path.name: path.read_bytes() for path in (tmp_path / name / "figures").iterdir()} for name in "12")
    assert len(one) >= 16 and one == two


@pytest.mark.slow
def test_every_figure_of_a_full_shot_is_drawn_whatever_the_names(make, tmp_path):
    context = make.joined(Compare(figure_shots=(1, 9)), [{r"_$\frac$": make.branch()}], tmp_path)
    assert len(list((tmp_path / "figures").glob("shot-1-*.png"))) == 18
    assert "no figures of shot 9" in context.warnings[0]


def test_no_shots_at_all_make_a_report_that_says_so(make, tmp_path):
    make.joined(Compare(), [], tmp_path)
    assert "No shot has finished." in words(tmp_path / "report.html")


def test_detail_gives_way_to_the_size_limit(make, tmp_path, monkeypatch):
    line = [{"main": make.branch(number)} for number in range(1, 7)]
    make.joined(Report(), line, tmp_path)
    limit = (tmp_path / "report.html").stat().st_size - 100_000
    monkeypatch.setattr("sigplug_plugins.qc.report.page._SIZE_LIMIT", limit)
    make.joined(Report(), line, tmp_path)
    assert (tmp_path / "report.html").stat().st_size <= limit
    assert 1 < len(detailed(tmp_path / "report.html")) < 6


@pytest.mark.slow
def test_on_viking_graben_it_says_that_the_ringing_fell_and_agrees_on_polarity(reference_data, tmp_path):
    sigplug.run("field-data", {"data": reference_data / "field/viking-graben.sgy", "out": tmp_path}, quiet=True)
    page = words(tmp_path / "report.html")
    assert 30 < int(re.search(r"with care: the ringing fell by (\d+)%", page)[1]) < 70
    assert "states that compression is negative" in page and "Compression may be negative" in page
    assert "Polarity: the input's, which was not declared" in (tmp_path / "debubble.sgy").read_bytes()[:3200].decode(
        "cp500"
    )
    assert "False events" not in page
