"""The first release as a peer: installed from this repository, in a process of its own."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, NamedTuple

from benchmarks import corpus
from entroprint.engine.context import Context
from entroprint.signatures.units import Samples

COMMIT = "f2c8a53"

_ROOT = Path(__file__).parents[1]
_PROGRAM = """
import pickle, sys, time
from threadpoolctl import threadpool_limits
from app.engine.context import Context
from app.engine.identify import identify_samples
from app.settings import load_settings

threadpool_limits(1)
context = Context(load_settings(**pickle.load(sys.stdin.buffer)))
context.codes.library()
while sys.stdin.buffer.peek():
    samples, started = pickle.load(sys.stdin.buffer), time.perf_counter()
    match = identify_samples(context, samples).match
    pickle.dump((match and match.track.title, time.perf_counter() - started), sys.stdout.buffer)
    sys.stdout.flush()
context.close()
"""


class Answer(NamedTuple):
    title: str | None
    seconds: float


def python() -> Path:
    folder, uv = corpus.CACHE / f"release-{COMMIT}", Path(sys.executable).with_name("uv")
    if not (folder / "bin/entroprint").exists():
        subprocess.run([uv, "venv", "-q", "--clear", "-p", sys.executable, folder], check=True)
        pins = ["--constraints", _ROOT / "constraints.txt"]
        source = f"entroprint @ git+{_ROOT.as_uri()}@{COMMIT}"
        subprocess.run([uv, "pip", "install", "-q", "-p", folder, *pins, source], check=True)  # type: ignore[list-item]
    return folder / "bin/python"


class FirstRelease:
    def __init__(self, questions: IO[bytes], answers: IO[bytes]) -> None:
        self._questions, self._answers = questions, answers

    def send(self, message: object) -> None:
        pickle.dump(message, self._questions)
        self._questions.flush()

    def identify(self, samples: Samples) -> Answer:
        self.send(samples)
        return Answer(*pickle.load(self._answers))


@contextmanager
def beside(context: Context) -> Iterator[FirstRelease]:
    """On the same database, whose peaks it does not know of."""
    command, pipe = [str(python()), "-I", "-c", _PROGRAM], subprocess.PIPE
    with TemporaryDirectory() as folder, subprocess.Popen(command, stdin=pipe, stdout=pipe) as peer:
        assert peer.stdin and peer.stdout
        release = FirstRelease(peer.stdin, peer.stdout)
        url = context.database.url.render_as_string(hide_password=False)
        release.send({"data_dir": folder, "database_url": url})
        yield release
