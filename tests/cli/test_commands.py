"""The command line: exit status, messages, and self-documentation."""

import json
import subprocess
import sys
from importlib.metadata import entry_points

import jsonschema
import pytest
import yaml

import sigplug
from sigplug.cli import invoke
from sigplug.deck.shipped import shipped_decks, summary


@pytest.fixture
def command(workshop, capsys):
    def command(*arguments):
        status = invoke([str(workshop.toy) if argument == "TOY" else argument for argument in arguments])
        return status, *capsys.readouterr()

    return command


@pytest.mark.parametrize("words", ["--plugin TOY run deck.yaml", "run deck.yaml --plugin TOY"])
def test_a_plugin_file_may_come_before_or_after_the_command(workshop, command, words):
    workshop.deck("vars: {count: 1}\nflow: [count: {shots: '${count}'}, tally]")
    status, out, err = command(*words.split(), "--set", "count=5", "--set", "out=a=b", "--shots", "102-103")
    assert (status, out) == (0, "") and "[2] tallied" in err
    assert "[2] tallied" in (workshop.folder / "a=b/sigplug.log").read_text()


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("check deck.yaml --set by=shot", 0, ""),
        ("check deck.yaml", 2, "deck.yaml:2: there is no variable 'by'"),
        ("run deck.yaml --set by=luck", 2, "deck.yaml:2: guess: 'by' should be"),
        ("run deck.yaml --set by=input", 2, "Shot 102 failed"),
        ("run deck.yaml --set by=bug", 1, "ZeroDivisionError"),
        ("run deck.yaml --set by=shot --set policy=skip -q", 1, "102 (skipped): guess: no luck."),
        ("run deck.yaml --set by", 2, "NAME=VALUE"),
        ("run deck.yaml --jobs 0", 2, "--jobs"),
        ("run deck.yaml --set by=shot --jobs 2 --scheduler scheduler.json", 2, "not both"),
        ("run deck.yaml --disable-plugin formts", 2, "Did you mean 'formats'?"),
        ("run absent.yaml", 2, "no deck file absent.yaml"),
        ("chek deck.yaml", 2, "Did you mean 'check'?"),
        ("stages gues", 2, "Did you mean 'guess'?"),
    ],
)
def test_exit_status(workshop, command, words, status, message):
    workshop.deck("vars: {policy: stop}\nflow: [count, guess: {on: [102], by: '${by}'}]\non-error: ${policy}")
    result = command("--plugin", "TOY", *words.split())
    assert result[0] == status and message in result[2]


def test_a_deck_without_inversion_runs_with_that_plugin_disabled(workshop, command):
    for name in ("shots.sgy", "array.csv", "notionals.sgy"):
        (workshop.folder / name).touch()
    deck = "flow: [read: {path: shots.sgy}, source-array: {path: array.csv}, rotate, %s, farfield]"
    workshop.deck(deck % "import-notionals: {path: notionals.sgy}")
    assert command("check", "deck.yaml", "--disable-plugin", "inversion")[0] == 0
    workshop.deck(deck % "invert-notionals")
    status, _, message = command("check", "deck.yaml", "--disable-plugin", "inversion")
    assert status == 2 and "'inversion' is disabled" in message


def test_new_copies_a_shipped_deck_and_replaces_nothing(workshop, command):
    assert "simulate" in command("new")[1]
    assert command("new", "simulate")[0] == command("check", "simulate.yaml")[0] == 0
    workshop.deck("edited", "simulate.yaml")
    assert command("new", "simulate")[0] == 2
    assert (workshop.folder / "simulate.yaml").read_text() == "edited"


def test_stages_and_plugins_describe_themselves(command):
    assert "Applies the gain." in command("--plugin", "TOY", "stages")[1]
    described = " ".join(command("--plugin", "TOY", "stages", "tune")[1].split())
    assert "pressure (psi; 2000) With a unit." in described and "window.low-cut (Hz; 1)" in described
    listing = " ".join(command("--plugin", "TOY", "--disable-plugin", "qc", "plugins")[1].split())
    assert f"qc (sigplug {sigplug.__version__}): disabled" in listing and "formats toy" in listing


def test_the_schema_accepts_the_shipped_decks_and_refuses_slips(command):
    schema = json.loads(command("schema")[1])
    validator = jsonschema.validators.validator_for(schema)(schema)
    for path in shipped_decks().values():
        validator.validate(yaml.safe_load(path.read_text()))
        assert summary(path), f"{path.name} should start with a comment"
    assert validator.is_valid({"flow": [{"lowcut": {"frequency": "2.5 Hz"}}, "rotate"]})
    for slip in ({"lowcut": {"frequncy": 2}}, {"lowcut": {"frequency": "low"}}, "rotat", "read"):
        assert not validator.is_valid({"flow": [slip]})


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [("--help", {"numpy", "pydantic", "yaml", "rich"}), ("check ocean-bottom", {"numpy", "scipy", "numba", "rich"})],
)
def test_help_and_check_load_nothing_heavy(workshop, words, unwanted):
    # What someone else's plugin imports is their affair.
    others = [f"--disable-plugin={each.name}" for each in entry_points(group="sigplug") if each.dist.name != "sigplug"]
    code = f"import sys, sigplug.cli; sigplug.cli.invoke({others + words.split()}); print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "sigplug_plugins.qc" in output
    assert not unwanted & set(output)
