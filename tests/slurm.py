"""A real Slurm of one node, on loopback. Tests get one through the `slurm` fixture:

    from tests.slurm import needs_slurm, slurm

    launch.paretod("run", "s.toml", env=slurm.env)

Its partitions are `main`, the default, and `urgent`, whose jobs pre-empt those of `main`.
"""

import getpass
import os
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.processes import Launcher, eventually, free_port

CPUS = 4

_PACKAGES = {"munged": "munge", "sbatch": "slurm-client", "slurmctld": "slurmctld", "slurmd": "slurmd"}
needs_slurm = [pytest.mark.needs(program, package) for program, package in _PACKAGES.items()]

_CONFIG = """
ClusterName=one
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=2000
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
KillWait=5
{settings}
NodeName={host} NodeAddr=127.0.0.1 CPUs={cpus} RealMemory=64000
PartitionName=main Nodes=ALL Default=YES State=UP PriorityTier=1
PartitionName=urgent Nodes=ALL State=UP PriorityTier=2 PreemptMode=OFF
"""


class Slurm:
    def __init__(self, launcher, settings):
        self._launcher, folder = launcher, launcher.folder
        self.node = socket.gethostname().partition(".")[0]
        self.env = {"SLURM_CONF": str(folder / "slurm.conf")}
        for name in ("state", "spool"):
            (folder / name).mkdir()
        ports = {"controller_port": free_port(), "node_port": free_port()}
        own = {"host": self.node, "user": getpass.getuser(), "folder": folder, "cpus": CPUS}
        launcher.write("slurm.conf", _CONFIG.format(**ports, **own, settings="\n".join(settings)))
        launcher.write("cgroup.conf", "CgroupPlugin=cgroup/v1\nCgroupAutomount=no\n")
        (key := folder / "munge.key").write_bytes(os.urandom(128))
        key.chmod(0o600)
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        launcher.start("munged", "--foreground", f"--socket={folder}/munge.sock", *files)
        eventually((folder / "munge.sock").exists, "munged")
        self.start_controller()
        launcher.start("slurmd", "-D", env=self.env)
        eventually(lambda: self("sinfo", "--noheader", "--format=%T").split() == ["idle"], "the node", every=0.2)

    def __call__(self, *command):
        """What one of Slurm's commands prints."""
        options = {"env": os.environ | self.env, "cwd": self._launcher.folder, "text": True}
        return subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True, **options).stdout

    def jobs(self, states="PENDING,RUNNING,COMPLETING"):
        return self("squeue", "--noheader", "--format=%i", f"--states={states}").split()

    def start_controller(self):
        self._controller = self._launcher.start("slurmctld", "-D", env=self.env)
        self._controller.says("Running as primary controller")

    def stop_controller(self):
        self._controller.popen.terminate()
        self._controller.wait()

    def clear(self):
        if jobs := self.jobs():
            self("scancel", "--quiet", *jobs)
        eventually(lambda: not self.jobs(), "the jobs to end", every=0.2)


@contextmanager
def slurm_cluster(*settings):
    """`settings` are more lines for slurm.conf."""
    with tempfile.TemporaryDirectory(prefix="slurm-") as folder, Launcher(Path(folder)) as launcher:
        Path(folder).chmod(0o755)  # as munged demands
        cluster = Slurm(launcher, settings)
        try:
            yield cluster
        finally:
            cluster.clear()


@pytest.fixture
def slurm():
    with slurm_cluster() as cluster:
        yield cluster
