"""The stage with its defaults on the reference surveys. Limits are signature and bubble errors in percent."""

import pytest
from near_field import scored

pytestmark = pytest.mark.slow
SURVEYS = {"field-spread": (2.0, 3.2), "field-towed": (2.2, 6.2)}
EFFECTS = {"strings": (1.3, 5.6), "cavitation": (1.1, 3.2), "sensors": (1.1, 3.0), "flow": (1.7, 4.0)}


def assert_within(scores, limits):
    assert scores["signature"] <= limits[0] and scores["bubble"] <= limits[1], scores


@pytest.mark.parametrize("name", SURVEYS)
def test_field_like_surveys(reference_data, name):
    scores, reports = scored(reference_data / "surveys" / name)
    assert_within(scores, SURVEYS[name])
    assert 0.5 <= scores["overconfidence"] <= 1.5
    faults = ("has a gain", "dead", "no usable")
    assert all(any(fault in str(warning) for fault in faults) for report in reports for warning in report.warnings)


@pytest.mark.parametrize("name", EFFECTS)
def test_one_effect_at_a_time(reference_data, name):
    assert_within(scored(reference_data / "surveys/one-effect" / name, {"alternatives": 0})[0], EFFECTS[name])


def test_hydrophones_ten_centimetres_from_their_stated_place(reference_data):
    scores, (report,) = scored(reference_data / "surveys/one-effect/none", {"hydrophone-offset": [0, 0, -1.1]})
    assert_within(scores, (1.2, 3.2))
    assert 0.5 <= scores["overconfidence"] <= 1.5
    assert "nearer to their clusters than `hydrophone-offset`" in str(report.warnings)


def test_two_dead_hydrophones_cost_what_the_manual_says(reference_data):
    channels = {channel: channel for channel in range(1, 19) if channel not in (9, 15)}
    scores = scored(reference_data / "surveys/deep", {"channels": channels})[0]
    assert (scores["signature"], scores["bubble"]) == pytest.approx((2.1, 5.8), abs=0.4)
