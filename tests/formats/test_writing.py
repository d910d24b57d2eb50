import numpy as np
import pytest
import segyio
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sigplug
from sigplug import Gather, InputError, SigplugError

reusing_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
WAYS = [
    ("out.sgy", {}),
    ("out.sgy", {"byte_order": "little", "sample_format": "double"}),
    ("out.su", {"byte_order": "big"}),
    ("out.su", {"byte_order": "little"}),
    ("out.rsf", {}),
    ("out.rsf", {"form": "xdr"}),
    ("out.rsf", {"form": "ascii"}),
]


def random_file(files, seed, traces, count):
    """Every header byte is random, except the words that say where the samples are and which shot they are of."""
    random = np.random.default_rng(seed)
    samples = (random.normal(size=(traces, count)) * 10.0 ** random.integers(-30, 30)).astype(np.float32)
    path = files.segy(samples, {109: int(random.integers(-500, 500))})
    data = np.frombuffer(path.read_bytes(), np.uint8).copy()
    free = np.setdiff1d(np.arange(240), np.r_[8:12, 108:110, 114:118])
    data[3600:].reshape(traces, -1)[:, free] = random.integers(0, 256, (traces, len(free)))
    path.write_bytes(data.tobytes())
    return path


@pytest.mark.parametrize(("name", "options"), WAYS)
@reusing_files
@given(seed=st.integers(0, 2**32), traces=st.integers(1, 6), count=st.integers(1, 300))
def test_write_then_read_gives_the_same_samples_and_headers(files, name, options, seed, traces, count):
    before = files.gather(random_file(files, seed, traces, count))
    after = files.gather(files.write(before, name, **options))
    assert_array_equal(after.samples, before.samples)
    assert_array_equal(after.headers, before.headers)
    assert (after.start, after.interval) == pytest.approx((before.start, before.interval))


@pytest.mark.parametrize(("name", "options"), WAYS)
@reusing_files
@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_gives_a_result_or_a_sigplug_error(files, name, options, seed):
    random = np.random.default_rng(seed)
    path = files.write(files.gather(files.segy(files.noise(), {73: 5, 81: 9}, {3501: seed % 3})), name, **options)
    victim = random.choice(sorted(files.folder.glob(f"out*{path.suffix}*")))
    data = bytearray(victim.read_bytes())
    for place in random.integers(3200 if path.suffix == ".sgy" else 0, len(data), random.integers(0, 40)):
        data[place] = random.choice([0, 1, 2, 57, 127, 128, 255, random.integers(256)])
    victim.write_bytes(data[: random.integers(len(data))] if seed % 4 == 0 else data)
    try:
        for gather in files.open(path, salvage=seed % 2):
            assert len(files.gather(files.write(gather, "again.sgy"))) == len(gather)
    except SigplugError as error:
        assert str(error).endswith(".")


def test_a_copy_is_the_same_file_byte_for_byte(files):
    path = random_file(files, 1, 5, 40)
    assert files.copy(path).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", ["out.sgy", "out.su"])
def test_segyio_finds_every_field_in_a_little_endian_file(files, name):
    path = random_file(files, 2, 5, 40)
    expected, written = files.by_segyio(path), files.by_segyio(files.copy(path, name, byte_order="little"), "little")
    assert_array_equal(written[0], expected[0])
    assert written[1] == expected[1]


def test_integers_are_written_as_floats_unless_asked_and_never_wrap(files):
    gather = files.gather(files.segy(np.array([[30000, -30000]]), code=3))
    louder = gather.with_samples(gather.samples * 2.00001)
    assert_array_equal(files.by_segyio(files.write(louder))[0], louder.samples)
    assert files.by_segyio(files.write(louder, sample_format="int32"))[0].tolist() == [[60000, -60000]]
    assert files.gather(files.write(louder, sample_format="int24")).samples.tolist() == [[60000, -60000]]
    with pytest.raises(InputError, match="do not fit int16"):
        files.write(louder, sample_format="int16")


def test_ibm_is_written_as_segyio_reads_it(files):
    samples = files.noise() * np.float32([[1e-20], [1], [1e20], [0]])
    written = files.by_segyio(files.write(Gather.from_arrays(samples, 0.002), sample_format="ibm"))[0]
    assert_allclose(written, samples, rtol=5e-7)


@pytest.mark.parametrize("start", [-0.05, -0.0005, 40.0])
def test_a_new_gather_gets_its_time_axis_and_text(files, start):
    path = files.write(Gather.from_arrays(files.noise(), 0.0005, start), text=["Far field\nin bar m", "x" * 100])
    with segyio.open(path, ignore_geometry=True) as file:
        assert_allclose(file.samples[:2], [start * 1e3, start * 1e3 + 0.5])
        assert (file.bin[segyio.BinField.Traces], file.bin[segyio.BinField.AuxTraces]) == (4, 0)
        assert file.text[0].decode().startswith("C 1 Far field in bar m") and file.text[0].count(b"x") == 100
    assert files.gather(path).start == pytest.approx(start)


def test_what_a_header_cannot_hold_is_an_error(files):
    with pytest.raises(InputError, match="does not fit"):
        Gather.from_arrays(files.noise(), 0.002, source_xy=[1e12, 0])
    with pytest.raises(InputError, match="Write SEG-Y or RSF"):
        files.write(Gather.from_arrays(files.noise(), 0.002, start=0.0005), "out.su")


def test_an_option_of_another_format_fails_the_check(files):
    deck = {"flow": [{"read": {"path": files.segy(files.noise())}}, {"write": {"path": "out.su", "form": "xdr"}}]}
    with pytest.raises(InputError, match="su has no option 'form'"):
        sigplug.check(deck, plugins=files.plugins)


def test_a_failure_half_way_leaves_nothing_under_the_final_name(files):
    path = files.segy(np.array([[1.0], [1e6]]), {9: [1, 2]})
    with pytest.raises(InputError, match="int16"):
        files.copy(path, sample_format="int16")
    assert not (files.folder / "out.sgy").exists()
