import numpy as np
import pytest

from sigplug import Gather, Headings, InputError, Shot, Water, Wavelet


@pytest.mark.parametrize(("heading", "forward", "starboard"), [(0, 40, 30), (90, 30, -40), (180, -40, -30)])
def test_the_array_frame_is_forward_starboard_and_down(heading, forward, starboard):
    gather = Gather.from_arrays(np.zeros((1, 4)), 0.002, source_xy=(100, 200), receiver_xy=(130, 240), receiver_depth=8)
    shot = Shot(1, gather).with_products(headings=Headings(heading, heading))
    assert shot.receiver_positions()[0] == pytest.approx([forward, starboard, 8])


def test_attaching_a_product_leaves_the_first_shot_without_it():
    first = Shot(7, Gather.from_arrays(np.zeros((1, 4)), 0.002))
    assert first.with_products(headings=Headings(1, 2)).headings.streamer == 2
    with pytest.raises(InputError, match="Shot 7 has no 'headings'"):
        first.product("headings")


def test_a_late_spike_is_a_pure_delay():
    frequencies = np.array([0.0, 13.0, 110.0])
    assert Wavelet(np.array([0, 0, 0, 1.0]), 0.002, -0.002)(frequencies) == pytest.approx(
        np.exp(-2j * np.pi * frequencies * 0.004)
    )


def test_a_rough_sea_is_a_mirror_at_low_frequency_and_at_grazing_incidence():
    reflection = Water(surface_coefficient=-0.9, roughness=0.5).surface_reflection([0, 200, 200], [1, 0, 1])
    assert reflection[:2] == pytest.approx(-0.9)
    assert -0.7 < reflection[2] < 0
