import json

import pytest

import sigplug
from sigplug.files import GatherFile

_EXACT = {
    "errors": {"scale": 0},
    "noise": {"random": 0, "swell": 0, "dc": 0, "clip_level": 0, "near_field": 0},
    "sea": {"velocity": 1500, "surface_coefficient": -1, "roughness": 0, "bottom_coefficient": 0, "reflectors": 0},
}


@pytest.fixture(scope="session")
def plugins():
    return sigplug.Plugins()


@pytest.fixture(scope="session")
def simulate(plugins):
    """Gives the shots of a small survey, and their context. `exact` starts from no noise, errors or echoes."""

    def make(exact=False, **settings):
        merged = {"shots": 1, "length": 800, "array": "one-string", **(_EXACT if exact else {})}
        for name, value in settings.items():
            merged[name] = {**merged.get(name, {}), **value} if isinstance(value, dict) else value
        stage, context = plugins.stage("simulate")(**merged), sigplug.MemoryContext(plugins=plugins)
        context.prepared = stage.prepare(context)
        return [stage.load(entry, context) for entry in stage.index(context)], context

    return make


@pytest.fixture(scope="session")
def run_stage(plugins):
    """Runs a stage on one shot of a line, which is that shot alone unless given."""

    def run(name, shot, line=None, warnings=None, **parameters):
        context = sigplug.MemoryContext(line or [shot], plugins)
        result = sigplug.apply(name, shot, context, **parameters)
        if warnings is None:
            assert not context.warnings
        else:
            warnings += context.warnings
        return result

    return run


@pytest.fixture(params=["deep", "shallow"])
def reference_survey(request, reference_data, plugins):
    folder = reference_data / "surveys" / request.param
    file = GatherFile(folder / "shots.sgy", plugins, headers={"cable": 233})
    shots = [sigplug.Shot(number, file.gather(number)) for number in file.numbers]
    return shots, json.loads((folder / "truth" / "answer.json").read_text())
