"""Several machines on this one, in Linux namespaces from which no packet can leave.

    with Network(launch) as network:
        head, other = network.host("head"), network.host("other")
        head.paretod("node", "--head", env=token).says("Ready")
        other.serve("--ray-address", "127.0.0.1:6379", env=token)
        client = Client(other.publish(8765))

Each host has a name and a file system of its own. Only the system, Python and the checkout are common to all.
Hosts share one loopback, unless they are given `links`: then each has its own, and an address on each named link.
`Host.crash` pulls the plug, after which the host can start things again. With `Network(launch, trace=True)`,
`network.strangers()` gives every outside address that a process named.
"""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.processes import BIN, ROOT, gone

_PACKAGES = {
    "hostname": "hostname",
    "ip": "iproute2",
    "mount": "mount",
    "nsenter": "util-linux",
    "unshare": "util-linux",
}
_SYSTEM = ["/bin", "/dev", "/lib", "/lib64", "/proc", "/sbin", "/sys", "/usr"]
# The rest of /etc is a host's own.
_SETTINGS = ["alternatives", "group", "ld.so.cache", "nsswitch.conf", "passwd", "ssl"]
_PATH = os.pathsep.join([str(BIN), os.environ["PATH"], "/usr/sbin", "/sbin"])
_LOOPBACK = {"127.0.0.1", "::1"}
_TRACE = ["strace", "-DD", "-f", "-qq", "--seccomp-bpf", "-e", "trace=connect,bind,sendto,sendmsg,sendmmsg"]


def unavailable(why):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(why)


def _shell(enter, script):
    done = subprocess.run([*enter, "sh", "-ec", script], env={"PATH": _PATH}, capture_output=True, text=True)
    assert done.returncode == 0, f"{script}\n{done.stderr}"


class _Holder:
    """A process that sets namespaces up, and keeps them until its input closes, as it does if the tests die."""

    def __init__(self, command, script, last="exec"):
        self._popen = subprocess.Popen(
            [*command, "sh", "-ec", f"{script}\n{last} sh -c 'echo made; exec cat'"],
            env={"PATH": _PATH},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if (said := self._popen.stdout.readline()) != "made\n":
            raise OSError(said + self._popen.communicate()[0])
        self.pid = self._popen.pid

    def enter(self, *kinds):
        return ["nsenter", f"--target={self.pid}", "--user", "--preserve-credentials", "--net", *kinds]

    def close(self):
        self._popen.communicate()


class Network:
    def __init__(self, launch, trace=False):
        """With `trace`, every address that a process names is recorded for `strangers`."""
        self.launch, self.trace = launch, trace
        self.hosts = []
        self._links = {}  # name -> its number

    def __enter__(self):
        for program, package in (_PACKAGES | ({"strace": "strace"} if self.trace else {})).items():
            if not shutil.which(program, path=_PATH):
                unavailable(f"needs {program}, from the system package {package}")
        try:
            self.holder = _Holder(["unshare", "--map-root-user", "--net"], "ip link set lo up")
        except OSError as error:
            unavailable(f"this user may not make namespaces: {error}")
        return self

    def __exit__(self, *_):
        for host in reversed(self.hosts):
            host.close()
        self.holder.close()

    def host(self, name, links=()):
        host = Host(self, name, own_network=bool(links))
        self.hosts.append(host)
        for link in links:
            self._plug(host, link)
        for each in self.hosts:
            each.write("/etc/hosts", "".join(f"{ip} {name}\n" for ip, name in self._known_to(each)))
        return host

    def strangers(self):
        """What the traced processes named, other than the network's own addresses. A name server counts."""
        calls = "".join(path.read_text() for host in self.hosts for path in host.root.glob("trace-*"))
        named = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"(?:::ffff:)?([^"]+)"', calls))
        assert named, "the trace saw nothing"
        ours = _LOOPBACK | {address for host in self.hosts for address in host.addresses.values()}
        if self._links:
            ours |= {"0.0.0.0", "::"}  # on loopback alone, not even listening there is right
        return (named - ours) | ({"port 53"} if "htons(53)" in calls else set())

    def _plug(self, host, link):
        if link not in self._links:
            self._links[link] = len(self._links)
            _shell(self.holder.enter(), f"ip link add link{self._links[link]} up type bridge")
        number, place = self._links[link], len(self.hosts)
        host.addresses[link] = f"10.77.{number}.{place}"
        cable = f"type veth peer name eth{number} netns {host.holder.pid}"
        _shell(self.holder.enter(), f"ip link add port{number}-{place} up master link{number} {cable}")
        configure = f"ip address add {host.addresses[link]}/24 dev eth{number}; ip link set eth{number} up"
        _shell(host.holder.enter(), configure)

    def _known_to(self, host):
        yield "127.0.0.1", "localhost"
        for other in self.hosts:
            yield from ((ip, other.name) for link, ip in other.addresses.items() if link in host.addresses)
            if not (host.addresses or other.addresses):
                yield "127.0.0.1", other.name


class Host:
    def __init__(self, network, name, own_network):
        self.name, self.addresses = name, {}
        self.root = network.launch.folder / f"host-{len(network.hosts)}-{name}"
        """The host's `/`, as the test sees it."""
        self._network, self._started, self._relays = network, [], []
        for folder in ("etc", "tmp", "home/user"):
            (self.root / folder).mkdir(parents=True)
        for setting in _SETTINGS:
            (self.root / "etc" / setting).symlink_to(f"/common-etc/{setting}")
        root = shlex.quote(str(self.root))
        script = [f"hostname {name}", "ip link set lo up"]
        for folder, place in [("/etc", "/common-etc"), *((each, each) for each in _common_folders())]:
            inside = shlex.quote(f"{self.root}{place}")
            script += [f"mkdir -p {inside}", f"mount --rbind {shlex.quote(str(folder))} {inside}"]
        script.append(f"mount -t tmpfs shm {root}/dev/shm")
        kinds = ["--mount", "--uts", *(["--net"] if own_network else [])]
        self.holder = _Holder(
            [*network.holder.enter(), "unshare", *kinds], "\n".join(script), f"exec chroot {root}"
        )

    def start(self, *command, env=None):
        """Like the launcher's, in the host's home folder. The `Process` is the command itself, to be signalled."""
        enter = self.holder.enter("--mount", "--uts", "--root")
        trace = [*_TRACE, "-o", f"/trace-{len(self._started)}"] if self._network.trace else []
        own = {"HOME": "/home/user", "TMPDIR": "/tmp", "PARETOD_DATA_DIR": "/home/user/data", "PATH": _PATH}
        process = self._network.launch.start(
            *enter, "env", "-C", own["HOME"], *trace, *command, env=own | (env or {})
        )
        self._started.append(process)
        return process

    def paretod(self, *arguments, **options):
        return self.start(BIN / "paretod", *arguments, **options)

    def serve(self, *arguments, **options):
        server = self.paretod("serve", *arguments, **options)
        server.says("Serving at")
        return server

    def path(self, path):
        """Where the test finds this path of the host, which starts from its home folder if it is relative."""
        return self.root / Path("/home/user", path).relative_to("/")

    def write(self, path, text):
        self.path(path).parent.mkdir(parents=True, exist_ok=True)
        self.path(path).write_text(text)

    def publish(self, port):
        """A URL at which the test reaches this port of the host, whatever listens there now or later."""
        address = next(iter(self.addresses.values()), "127.0.0.1")
        with socket.create_server(("127.0.0.1", 0)) as listener:
            relay = [sys.executable, Path(__file__).with_name("relay.py"), listener.fileno(), address, port]
            command = [*self.holder.enter(), *map(str, relay)]
            self._relays.append(subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()]))
            return f"http://127.0.0.1:{listener.getsockname()[1]}"

    def crash(self):
        """Pull the plug: all that was started here ends at once, with no goodbyes. Its files stay."""
        frozen = set()
        while found := self._processes() - frozen:
            _signal(found, signal.SIGSTOP)
            frozen |= found
        _signal(frozen, signal.SIGKILL)
        gone(frozen)

    def close(self):
        self.crash()
        for relay in self._relays:
            relay.communicate()
        self.holder.close()

    def _processes(self):
        running = [process for process in self._started if process.popen.poll() is None]
        return {each for process in running for each in (psutil.Process(process.popen.pid), *process.descendants())}


def _signal(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def _common_folders():
    wanted = {Path(name) for name in [*_SYSTEM, sys.prefix, sys.base_prefix, ROOT, *sys.path] if name}
    wanted = {folder for folder in wanted if folder.is_absolute() and folder.is_dir()}
    return sorted(folder for folder in wanted if not wanted.intersection(folder.parents))
