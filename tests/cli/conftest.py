import json
from dataclasses import dataclass

import pytest

from peakpack.cli import main


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder, after writing any `files` there."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PEAKPACK_TRACEBACK", "1")

    def command(*words, files=None):
        for name, content in (files or {}).items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        return Run(main(words), *capsys.readouterr())

    return command
