import numpy as np
from analytic_gathers import error

import sigplug
from sigplug.files import GatherFile


def test_the_shipped_deck_recovers_a_simulated_upgoing_wave(tmp_path):
    survey, out = tmp_path / "survey", tmp_path / "out"
    settings = {"shots": 2, "length": 1000, "array": "one-string", "folder": str(survey), "truth": True}
    settings |= {"sea": {"depth": 250}, "streamers": {"count": 1, "channels": 48}}
    sigplug.run({"vars": {"out": str(tmp_path / "made")}, "flow": [{"simulate": settings}]}, quiet=True)
    sigplug.run("broadband", {"survey": str(survey), "out": str(out)}, shots="101", quiet=True)
    for name in ("designature", "upgoing"):
        result, truth = (
            GatherFile(folder / f"{name}.sgy", sigplug.Plugins()).gather(101)
            for folder in (out / "joint", survey / "truth")
        )
        ours, theirs = (each.samples[truth.offset > 70, 100:400] for each in (result, truth))
        assert error(ours * np.vdot(ours, theirs) / np.vdot(ours, ours), theirs) < 15
    assert (out / "joint/farfield.sgy").exists()
    assert any(out.glob("figures/*gathers.png")) and any(out.glob("figures/*spectra.png"))
