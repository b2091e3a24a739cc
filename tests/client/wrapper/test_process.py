import os
import subprocess

import psutil
import pytest

from paretod_client.wrapper.process import CannotStart, GuardedProcess


def start(script, **options):
    return GuardedProcess(["sh", "-c", script], **{"env": os.environ, "stdout": subprocess.DEVNULL} | options)


def test_guards_outlast_the_process_that_forks_them():
    read, write = os.pipe()
    with start("echo $$; exec sleep 600", stdout=write) as running:
        sleeper = psutil.Process(int(os.read(read, 20)))
        forker = sleeper.parent().parent()
        assert forker.ppid() == os.getpid()
        forker.kill()
        forker.wait()
        assert start("exit 3").wait(None) == 3
        assert running.wait(0) is None
    assert not sleeper.is_running()


def test_each_command_has_its_own_folder_environment_and_descriptors(tmp_path):
    for word in ("one", "twö"):
        (folder := tmp_path / word).mkdir()
        read, write = os.pipe()
        script = f'echo "$WORD $PWD" > /dev/fd/{write}'
        process = start(script, env={"WORD": word, "PATH": os.defpath}, cwd=folder, keep_open=[write])
        os.close(write)
        assert process.wait(None) == 0
        with os.fdopen(read, "rb") as pipe:  # it ends, so nobody else holds the other end
            assert pipe.read().decode().split() == [word, str(folder)]


@pytest.mark.parametrize(("at_once", "code"), [(False, 7), (True, -9)])
def test_a_stop_gives_grace_unless_it_is_at_once(at_once, code):
    read, write = os.pipe()
    process = start("trap 'sleep 0.3; exit 7' TERM; echo; while :; do sleep 0.05; done", stdout=write, grace=60)
    os.read(read, 1)
    process.stop(at_once=at_once)
    assert process.wait(0) == code


@pytest.mark.parametrize(("command", "cause"), [("no-such-program", "No such file"), ("s\0h", "null")])
def test_a_command_that_cannot_start_says_why(command, cause):
    with pytest.raises(CannotStart, match=cause):
        GuardedProcess([command], env=os.environ, stdout=subprocess.DEVNULL).wait(None)
