import sys
from types import SimpleNamespace

import pytest

from entroprint.cli import main
from tests.support.server import Server


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, in an empty folder with a catalog of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ENTROPRINT_DATA_DIR", str(tmp_path / "data"))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["entroprint", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=int(ended.value.code), out=out, err=err)

    return run


@pytest.fixture(params=["local", "server"])
def run_on(request, run, monkeypatch, tmp_path):
    """`run`, on the local catalog and then with `--url`."""
    if request.param == "local":
        yield run
        return
    monkeypatch.setenv("ENTROPRINT_API_KEY", "key")
    with Server(data_dir=tmp_path / "served") as server:
        yield lambda *arguments: run(*arguments, "--url", server.url)
