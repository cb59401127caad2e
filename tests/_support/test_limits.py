"""The limits of batch jobs and containers, from files that stand in for a kernel's."""

import math
import os
from pathlib import Path

import pytest
from cases import small_crosshole

from pylops_radar25d._support import limits

V2 = "30 24 0:26 {} /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = (
    "33 32 0:30 {0} /cg\\040v1/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "36 32 0:33 {0} /cg\\040v1/memory rw - cgroup cgroup rw,memory\n"
    "37 32 0:34 {0} /cg\\040v1/cpuset rw - cgroup cgroup rw,cpuset"
)


def version_2(folder):
    return {
        f"{folder}/memory.max": "50000000",
        f"{folder}/memory.current": "30000000",
        f"{folder}/memory.stat": "anon 20000000\ninactive_file 10000000",
        f"{folder}/cpu.max": "250000 100000",
        f"{folder}/step/memory.max": "max",
        f"{folder}/step/cpu.max": "max 100000",
    }


def version_1(group):
    memory, cpu = f"/cg v1/memory{group}", f"/cg v1/cpu,cpuacct{group}"
    return {
        f"{memory}/memory.limit_in_bytes": "50000000",
        f"{memory}/memory.usage_in_bytes": "30000000",
        f"{memory}/memory.stat": "inactive_file 0\ntotal_inactive_file 10000000",
        f"{memory}/step/memory.limit_in_bytes": "9223372036854771712",
        f"{cpu}/cpu.cfs_quota_us": "250000",
        f"{cpu}/cpu.cfs_period_us": "100000",
        f"{cpu}/step/cpu.cfs_quota_us": "-1",
        f"{cpu}/step/cpu.cfs_period_us": "100000",
    }


IN_V1 = "4:memory:/job/step\n3:cpuset:/\n2:cpu,cpuacct:/job/step"
JOBS = {
    "version 2": ("0::/job/step", V2.format("/"), version_2("/sys/fs/cgroup/job")),
    "container 2": ("0::/job/step", V2.format("/job"), version_2("/sys/fs/cgroup")),
    "namespace": ("0::/../other", V2.format("/"), version_2("/sys/fs/cgroup")),
    "no proc": ("", "", version_2("/sys/fs/cgroup")),
    "version 1": (IN_V1, V1.format("/"), version_1("/job")),
    "container 1": (IN_V1, V1.format("/job"), version_1("")),
}


@pytest.fixture
def enter(monkeypatch):
    def enter(groups, mounts, files):
        files = files | {"/proc/self/cgroup": groups, "/proc/self/mountinfo": mounts}
        monkeypatch.setattr(
            limits, "_text", lambda p: files.get(Path(p).as_posix(), "")
        )
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)

    return enter


@pytest.mark.parametrize("job", JOBS)
def test_the_limits_of_a_group_above_the_process_hold(enter, job):
    enter(*JOBS[job])
    assert (limits.left_in_job(), limits.available_cores()) == (30e6, 3)


def test_without_control_groups_nothing_is_limited(enter):
    enter("", "", {})
    assert (limits.left_in_job(), limits.available_cores()) == (math.inf, 8)


@pytest.mark.parametrize("memory", [None, 1e12])
def test_what_a_job_has_no_room_for_is_refused(enter, memory):
    groups, mounts, files = JOBS["version 2"]
    enter(groups, mounts, files | {"/sys/fs/cgroup/job/memory.max": "20100000"})
    with pytest.raises(MemoryError, match=r"0\.0001 GB is left by the job's limit"):
        small_crosshole(memory=memory)
