import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest
from hypothesis import settings

import sigplug
from sigplug.deck import load_plan

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference surveys, guns and formats; a test that asks for it is skipped without it."""
    folder = os.environ.get("SIGPLUG_REFERENCE_DATA")
    if not folder:
        pytest.skip("SIGPLUG_REFERENCE_DATA is not set")
    return Path(folder).resolve()


class Workshop:
    """A temporary working directory in which decks of the stages in toy.py are written and run."""

    toy = Path(__file__).with_name("toy.py")

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.plugins = sigplug.Plugins(files=[self.toy])
        self.children = []

    def deck(self, text, name="deck.yaml"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"))
        return name

    def plan(self, text, name="deck.yaml", **variables):
        return load_plan(self.deck(text, name), variables, self.plugins)

    def problems(self, text, **variables):
        with pytest.raises(sigplug.InputError) as error:
            self.plan(text, **variables)
        return str(error.value).splitlines()

    def run(self, text, variables=None, **options):
        return sigplug.run(self.deck(text), variables, plugins=self.plugins, **options)

    def start(self, *arguments, **options):
        """Starts the command line in a process of its own."""
        command = [sys.executable, "-m", "sigplug", "--plugin", self.toy, *arguments]
        self.children.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options))
        return self.children[-1]

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "the condition was never met"
            time.sleep(0.02)

    def results(self, out="out"):
        """The content of every output, which leaves out the run's own records."""
        files = (path for path in (self.folder / out).rglob("*") if path.is_file())
        names = {str(path.relative_to(self.folder / out)): path for path in files}
        own = (".sigplug", "manifest.json", "sigplug.log")
        return {name: path.read_bytes() for name, path in names.items() if not name.startswith(own)}


@pytest.fixture
def workshop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = Workshop(tmp_path)
    yield made
    for child in made.children:
        child.kill()
        child.communicate()
