import json
import re
from typing import NamedTuple

import pytest

from river_laser.cli import main


class Run(NamedTuple):
    records: list
    said: str

    def column(self, name):
        return [record[name] for record in self.records]


def check_account(said):
    """The rows that were read are those that were used and those that were left out."""
    total, waited, causes = re.search(r"read ([\d,]+) rows?(.*?): (.*)", said).groups()
    counts = re.findall(r"(?:^|, )(-?\d[\d,]*) ", re.sub(r" \(.*?\)", "", causes))
    given = [total, *re.findall(r"\d[\d,]*", waited)]
    left, right = ([int(count.replace(",", "")) for count in side] for side in (given, counts))
    assert sum(left) == sum(right) and min(right) >= 0, said


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Runs a line, in an empty folder, on the file `rows`. A refusal returns its one line."""
    monkeypatch.chdir(tmp_path)

    def command(line, content=None, *more, code=0):
        job, *options = line.split()
        if content is not None:
            (tmp_path / "rows").write_bytes(content.encode() if type(content) is str else content)
            options.insert(0, "rows")
        try:
            found = main([job, *options, *more, "--format", "json"])
        except SystemExit as stop:
            found = stop.code
        out, said = capsys.readouterr()
        assert found == code and "unexpected" not in said, said
        if code == 2:
            assert said.count("\n") == 1 and not out
            return said
        if "--quiet" not in options:
            check_account(said)
        return Run([json.loads(record) for record in out.splitlines()], said)

    return command
