"""No command overwrites a file that it reads or that is write-protected, and each says which tables it read."""

import json
import os
import shutil
from pathlib import Path

import pytest

import gos
from gos.cli.main import main

ROOM = """\
equations = ["tau*T' = Ta - T"]
conditions = ["T(0) = T0"]
independent = { t = "h" }
unknowns = { T = "degC" }
parameters = { tau = "1 h", T0 = "5 degC" }
inputs.Ta = { unit = "degC", file = "room.csv" }
"""
FILES = {
    "room.toml": ROOM,
    "other.toml": ROOM.replace("room.csv", "other.csv"),
    "room.csv": "time (min),Ta (degF)\n0,41\n120,50\n",
    "other.csv": "t,Ta\n0,5\n2,10\n",
    "points.csv": "id,tau (min)\nA,30\nB,60\n",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "sub").mkdir()
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "solve room.toml --until 2 -o sub/../room.csv",
        "sample room.toml -o room.csv",
        "solve room.toml --until 2 --points points.csv -o ./points.csv",
        "map room.toml --small tau --until 2 --points points.csv -o points.csv",
        "map room.toml --reduced other.toml --until 2 --axis tau=1:2:2 -o other.csv",
        "rounding room.toml --until 2 --digits 4 -o room.csv",
        "reduce room.toml --until 2 -o room.toml",
        "convert room.toml -o room.toml",
    ],
)
def test_a_command_keeps_what_it_reads(cli, folder, command):
    before = contents(folder)
    assert "would be overwritten" in cli(*command.split(), code=2)
    assert contents(folder) == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("command", "target"),
    [
        ("solve room.toml --until 2 -o link.csv", "room.csv"),
        ("scale room.toml --plot link.png", "room.toml"),
        ("regimes room.toml --plot link.png", "room.csv"),
        ("phases room.toml --until 2 --plot link.png", "room.csv"),
        ("validity room.toml --reduced other.toml --until 2 --plot link.png", "other.toml"),
        ("report room.toml --time-limit 1 -o link.html", "room.csv"),
        ("plot result.nc -o link.png", "result.nc"),
    ],
)
def test_a_link_is_the_file_that_it_leads_to(cli, folder, command, target, link):
    cli("solve", "room.toml", "--until", "2", "-o", "result.nc")
    link(folder / target, folder / command.split()[-1])
    before = contents(folder)
    assert "would be overwritten" in cli(*command.split(), code=2)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("kept.toml", lambda model, path: model.save(path)),
        ("kept.xml", lambda model, path: model.to_sbml(path)),
        ("kept.png", lambda model, path: gos.plot(gos.solve(model, [0, 1]), path)),
        ("kept.html", lambda model, path: gos.write_report(model, path, time_limit=1)),
    ],
)
def test_a_write_protected_file_stays(tmp_path, name, write):
    (path := tmp_path / name).write_text("kept")
    path.chmod(0o444)
    with pytest.raises(gos.GosError, match=f"{name}: it is write-protected"):
        write(gos.load("logistic"), path)
    assert contents(tmp_path) == {name: b"kept"}


@pytest.mark.parametrize("command", ["solve logistic --until 1 -o kept.nc", "sample logistic -o kept.csv"])
def test_a_command_keeps_a_write_protected_file(cli, tmp_path, command):
    (path := tmp_path / command.split()[-1]).write_text("kept")
    path.chmod(0o444)
    assert "write-protected" in cli(*command.split(), code=2)
    assert path.read_text() == "kept"


@pytest.mark.parametrize("name", ["room.csv", "points.csv"])
def test_a_huge_table_is_refused_unread(cli, folder, monkeypatch, name):
    os.truncate(folder / name, 2_100_000_000)  # it takes no room on the disk
    opened, open_path = [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *given: opened.append(path.name) or open_path(path, *given))
    message = cli("solve", "room.toml", "--until", "2", "--points", "points.csv", code=2)
    assert "larger than the limit of 2,000 MB" in message and "room.toml" in opened and name not in opened


def test_a_command_says_what_it_read_beside_its_json(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)
    assert main(["solve", "room.toml", "--until", "2", "--points", "points.csv", "--json"]) == 0
    printed = capsys.readouterr()
    assert isinstance(json.loads(printed.out), dict)
    assert printed.err.splitlines() == [
        "Read room.csv: Ta from 'Ta (degF)' in degF; t from 'time (min)' in min",
        "Read points.csv: tau from 'tau (min)' in min",
    ]


def test_an_unfinished_store_that_is_write_protected_stays(tmp_path):
    store, axes = tmp_path / "map.zarr", {"pi2": [0.1, 1]}
    gos.error_map(gos.load("projectile"), 2, axes, store=store)
    shutil.rmtree(store / "status" / "c")
    store.chmod(0o555)
    with pytest.raises(gos.GosError, match="write-protected"):
        gos.error_map(gos.load("projectile"), 2, axes, store=store)
    store.chmod(0o755)
    assert not (store / "status" / "c").exists()
