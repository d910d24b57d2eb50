import json
from dataclasses import replace

import numpy as np
import pytest

import sigplug
from sigplug import Gather, InputError, MemoryContext, ShotError, apply
from sigplug.headers import set_word
from sigplug.units import BAR

QUICK = {"search": "none", "alternatives": 0, "length": 300}


def traces(records, shot=7, unit=BAR, channel=None):
    return Gather.from_arrays(records.samples / unit, records.interval, records.start, shot=shot, channel=channel)


def test_the_stage_gives_notionals_and_figures(records, truth, shot, write, far_error):
    result = apply("nfh-notionals", shot, path=write(traces(records)))
    assert far_error(result.notionals, truth) < 0.025
    assert len(result.notionals.alternatives) == 6
    assert result.figures["array_depth_shift"] == pytest.approx(0.3, abs=0.05)
    assert result.figures["surface_coefficient"] == pytest.approx(-0.92, abs=0.02)
    assert result.figures["water_depth"] == pytest.approx(141.3, abs=0.1)


def test_the_iterative_method_is_an_option(records, truth, shot, write, far_error):
    result = apply("nfh-notionals", shot, path=write(traces(records)), method="iterative").notionals
    assert result.interval == 0.001 and "iterative" in result.method
    assert far_error(result, truth) < 0.03


def test_auxiliary_traces_give_what_a_file_does(records, shot, write):
    want = apply("nfh-notionals", shot, path=write(traces(records)), **QUICK).notionals
    order = np.array([3, 0, 7, 1, 6, 2, 5, 4])
    other = np.ones((2, records.samples.shape[1]))
    samples = np.vstack([other, -records.samples[order] / 100])
    mixed = Gather.from_arrays(samples, records.interval, records.start, channel=[1, 301, *(order + 301)])
    set_word(mixed.headers, 29, [1, 4, *[9] * 8], "i2")
    auxiliary = np.arange(10) > 0
    shot = shot.with_gather(replace(mixed.with_geometry(water_depth=140.0), auxiliary=auxiliary, live=~auxiliary))
    settings = {"unit": "mbar", "polarity": "reversed", "first_channel": 301, **QUICK}
    with pytest.raises(InputError, match="301 occurs more than once"):
        apply("nfh-notionals", shot, **settings)
    got = apply("nfh-notionals", shot, reading={"traces": [9]}, **settings).notionals
    assert got.samples == pytest.approx(want.samples, abs=1e-3 * want.samples.max())


def test_a_spare_channel_is_left_out_unless_it_has_a_position(record, truth, shot, write, far_error):
    spare = (0.0, 0.0, 6.0)
    hydrophones = np.vstack([truth.position, np.add(spare, (0, 0, 1.3))]) - [0, 0, 1]
    path, context = write(traces(record(truth, hydrophones=hydrophones))), MemoryContext([shot])
    apply("nfh-notionals", shot, context, path=path, **QUICK)
    assert "spare near-field channels, which belong to no cluster: 9" in context.warnings[0]
    context = MemoryContext([shot])
    result = apply("nfh-notionals", shot, context, path=path, hydrophones={9: spare}, alternatives=0)
    assert context.warnings == [] and far_error(result.notionals, truth) < 0.03


def test_missing_records_name_the_remedy(records, shot, write):
    path = write(traces(records, shot=8))
    with pytest.raises(InputError, match="none is in this line"):
        apply("nfh-notionals", shot, path=path)
    with pytest.raises(ShotError, match="Shot 7 is not in"):
        apply("nfh-notionals", shot, MemoryContext([shot, replace(shot, number=8)]), path=path)
    with pytest.raises(ShotError, match="no auxiliary traces"):
        apply("nfh-notionals", shot)
    with pytest.raises(InputError, match="first-channel"):
        apply("nfh-notionals", shot, path=write(traces(records, channel=np.arange(41, 49))))


@pytest.mark.parametrize(
    "settings",
    [
        {"hydrophone_offset": [0, 0, 0]},
        {"search_band": [300, 100]},
        {"unit": "volts"},
        {"reading": {"unit": "bar"}},
        {"channels": {1: 1}, "first_channel": 3},
    ],
)
def test_impossible_settings_are_refused(shot, settings):
    with pytest.raises(InputError):
        apply("nfh-notionals", shot, **settings)


@pytest.mark.parametrize("name", ["deep", "shallow"])
def test_the_reference_surveys_depth_and_coefficient(reference_data, tmp_path, name):
    survey = reference_data / "surveys" / name
    flow = [
        {"read": {"path": str(survey / "shots.sgy")}},
        {"source-array": {"path": str(survey / "array.csv")}},
        {"nfh-notionals": {"path": str(survey / "nfh.sgy"), "alternatives": 0}},
    ]
    run = sigplug.run({"vars": {"out": str(tmp_path)}, "flow": flow}, quiet=True)
    answer = json.loads((survey / "truth/answer.json").read_text())
    for report, known in zip(run.shots(), answer["shots"], strict=True):
        assert not report.warnings
        figures = report.figures["main"]
        assert figures["surface_coefficient"] == pytest.approx(answer["sea_surface_coefficient"], abs=0.02)
        assert figures["array_depth_shift"] == pytest.approx(known["array_depth_error_m"], abs=0.1)
