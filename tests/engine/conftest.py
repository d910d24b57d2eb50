import numpy as np
import pytest


@pytest.fixture
def read_toy():
    """Gives the headers and samples of a file of the toy format, whose sidecar must agree with it."""

    def read(path):
        traces, samples = map(int, path.with_suffix(".size").read_text().split())
        content = path.read_bytes()
        assert content[:4] == b"TOY!"
        rows = np.frombuffer(content[4:], np.uint8).reshape(traces, 240 + 4 * samples)
        return rows[:, :240], rows[:, 240:].copy().view(np.float32)

    return read


@pytest.fixture
def line(workshop):
    """A deck of two branches whose shot `bad` goes wrong `by` some means, until the file 'mended' exists."""
    text = """
        vars: {bad: 104, by: waiting, policy: stop, shots: 8, samples: 50}
        on-error: "${policy}"
        flow:
          - count: {shots: "${shots}", samples: "${samples}", diary: diary.txt, path: input.txt}
          - save: {path: "${out}/raw.toy"}
          - branches:
              a: [guess: {gain: 3}]
              b: [guess: {on: ["${bad}"], by: "${by}", unless: mended}]
          - scale
          - save
          - tally
        """
    (workshop.folder / "input.txt").write_text("one")
    workshop.deck(text)
    return text


@pytest.fixture
def loaded(workshop):
    """Gives the shot and the process of each load since the diary was last cleared."""

    def loaded(clear=False):
        diary = workshop.folder / "diary.txt"
        lines = diary.read_text().splitlines() if diary.exists() else []
        if clear:
            diary.unlink(missing_ok=True)
        return [tuple(map(int, line.split())) for line in lines]

    return loaded


@pytest.fixture
def expected(workshop, line, loaded):
    """The outputs of the line when nothing goes wrong."""
    workshop.run(line, {"bad": 0, "out": "clean"}, quiet=True)
    loaded(clear=True)
    return workshop.results("clean")
