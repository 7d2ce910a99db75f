"""Control groups as made folders, and what compose hands to the container."""

import math
import re
import sys
from pathlib import Path

import pytest
import yaml

from app.server import container
from app.settings import Settings
from tests.samples import ok, refused, tables
from tests.serving import Server

ROOT = Path(__file__).parents[2]
MB = 2**20
V1_UNLIMITED = 9223372036854771712
V1, V2 = "cgroup cgroup rw,memory", "cgroup2 cgroup2 rw"


def make_groups(folder, membership, top, system, files):
    """Returns what stands for /proc/self."""
    mounted = folder / "control groups"
    for name, content in files.items():
        (mounted / name).parent.mkdir(parents=True, exist_ok=True)
        (mounted / name).write_text(f"{content}\n")
    escaped = str(mounted).replace(" ", r"\040")
    (folder / "cgroup").write_text(f"{membership}\n")
    (folder / "mountinfo").write_text(
        f"23 1 8:1 / / rw - ext4 /dev/sda1 rw\n36 32 0:33 {top} {escaped} rw shared:9 - {system}\n"
    )
    return folder


@pytest.mark.parametrize(
    ("membership", "top", "system", "files", "limit"),
    [
        ("0::/", "/", V2, {"memory.max": 500}, 500),
        ("0::/", "/", V2, {"memory.max": "max"}, math.inf),
        (
            "0::/pod/one",
            "/",
            V2,
            {"pod/memory.max": 400, "pod/one/memory.max": "max", "x/memory.max": 1},
            400,
        ),
        ("0::/pod/one", "/", V2, {"pod/memory.max": 400, "pod/one/memory.max": 300}, 300),
        ("0::/a:b", "/", V2, {"a:b/memory.max": 300}, 300),
        ("0::/elsewhere", "/docker/c1", V2, {"memory.max": 1}, math.inf),
        ("4:memory:/docker/c1\n0::/", "/docker/c1", V1, {"memory.limit_in_bytes": 500}, 500),
        ("4:cpu,memory:/a/b\n3:pids:/", "/", V1, {"a/memory.limit_in_bytes": 200}, 200),
        ("4:memory:/", "/", V1, {"memory.limit_in_bytes": V1_UNLIMITED}, math.inf),
        (
            "4:memory:/pod/one",
            "/pod/one",
            V1,
            {"memory.limit_in_bytes": V1_UNLIMITED, "memory.stat": "rss 1\nhierarchical_memory_limit 600"},
            600,
        ),
    ],
)
def test_the_lowest_limit_above_the_process_counts(
    tmp_path, monkeypatch, membership, top, system, files, limit
):
    monkeypatch.setattr(container, "_PROCESS", make_groups(tmp_path, membership, top, system, files))
    assert container.container_limit() == limit


def test_a_system_without_control_groups_has_no_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(container, "_PROCESS", tmp_path)
    assert container.container_limit() == math.inf


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has control groups")
def test_two_workers_share_the_limit(sqlite_url, tmp_path):
    process = make_groups(tmp_path, "0::/", "/", V2, {"memory.max": 600 * MB})
    start = f"import app.cli, app.server.container as c; c._PROCESS = c.Path('{process}'); app.cli.main()"
    with Server(sqlite_url, "--workers", "2", program=(sys.executable, "-c", start)) as server:
        assert 200 < int(re.search(r"each worker (\d+) MB", server.log)[1]) < 270
        ok(server.http.post("/correct", json=tables()))
        # A form is set aside four times its size: room that the limit has, and half of it has not.
        answer = server.http.post("/correct", data={"deaths": "x" * 45 * MB})
        assert refused(answer, 503, "container's limit")["code"] == "out_of_memory"


def test_compose_passes_on_every_setting_and_sets_none_of_its_own():
    service = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["mortcorr"]
    passed = {name: value for name, value in service["environment"].items() if name.startswith("MORTCORR_")}
    assert set(passed) == {f"MORTCORR_{name.upper()}" for name in Settings.model_fields}
    assert {name for name in passed if passed[name]} == {"MORTCORR_API_KEYS", "MORTCORR_DATABASE_URL"}
    assert "data:/data" in service["volumes"]
    assert "\nVOLUME /data\n" in (ROOT / "Dockerfile").read_text()
