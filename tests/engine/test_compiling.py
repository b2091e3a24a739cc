import shutil
import subprocess
import sys

import pytest

from paretod.algorithms import ALGORITHMS
from tests.namespaces import unavailable
from tests.processes import ROOT

EVALUATE = "import paretod; print(paretod.__file__, paretod.problem('zdt1', variables=2).evaluate([[0, 0]])[0])"
CALLER = """
from paretod.jit import jit
from paretod.rng import uniform
from paretod.space.encoding import REAL

@jit
def draw(stream):
    return REAL + uniform(stream)
"""
DRAW = "import numpy, paretod.caller; print(paretod.caller.draw(numpy.ones(1, numpy.uint64)))"


def test_a_read_only_install_says_that_it_compiles_and_keeps_the_result_in_the_users_folder(launch):
    package = launch.folder / "paretod"
    shutil.copytree(ROOT / "engine/paretod", package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(package.rglob("__init__.py")):
        module.with_name("__pycache__").touch()  # permissions would not stop root
    environment = {"XDG_CACHE_HOME": str(launch.folder / "cache"), "NUMBA_CACHE_DIR": ""}
    first, second = (launch.start(sys.executable, "-c", EVALUATE, env=environment).succeeds() for _ in range(2))
    assert first.out == second.out == f"{package / '__init__.py'} [[0. 1.]]\n"
    assert (first.err.count("Compiling"), second.err) == (1, "")
    assert list(launch.folder.glob("cache/numba/**/*.nbc"))


def test_an_upgrade_may_move_a_class_that_compiled_code_takes(launch):
    package = launch.folder / "paretod"
    shutil.copytree(ROOT / "engine/paretod", package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in ("here", "there"):
        (package / f"{module}.py").write_text("import collections\nPair = collections.namedtuple('Pair', 'a b')")
        imports = f"from paretod.jit import jit\nfrom paretod.{module} import Pair"
        (package / "caller.py").write_text(f"{imports}\n@jit\ndef add(pair):\n    return pair.a + pair.b")
        add = "from paretod.caller import *; print(add(Pair(1, 2)))"
        assert launch.start(sys.executable, "-c", add).succeeds().out == "3\n"
        (package / f"{module}.py").unlink()


@pytest.mark.long
def test_the_command_prepares_every_algorithm(launch):
    said = launch.paretod("compile").succeeds().err
    assert [name for name in ALGORITHMS if f"Preparing {name}." not in said] == []


@pytest.mark.parametrize(
    ("module", "old", "new"),
    [("rng.py", "* 2.0**-53", "* 2.0**-54"), ("space/encoding.py", "REAL = 0", "REAL = 7")],
    ids=["a callee", "a constant"],
)
def test_an_upgrade_replaces_the_compiled_code_of_a_file_that_it_left_unchanged(launch, module, old, new):
    package = launch.folder / "paretod"
    shutil.copytree(ROOT / "engine/paretod", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "caller.py").write_text(CALLER)
    before = launch.start(sys.executable, "-c", DRAW).succeeds().out
    (package / module).write_text((package / module).read_text().replace(old, new))
    assert launch.start(sys.executable, "-c", DRAW).succeeds().out != before


@pytest.fixture
def draw(launch):
    """Runs a kernel of a copy of the engine, for a user with no cache folder."""
    shutil.copytree(
        ROOT / "engine/paretod", launch.folder / "paretod", ignore=shutil.ignore_patterns("__pycache__")
    )
    launch.write("paretod/caller.py", CALLER)
    env = {"XDG_CACHE_HOME": str(launch.write("a file", "") / "cache"), "NUMBA_CACHE_DIR": ""}
    return lambda *wrapper: launch.start(*wrapper, sys.executable, "-c", DRAW, env=env).succeeds()


@pytest.mark.needs("unshare", "util-linux")
def test_with_no_folder_to_write_it_uses_what_was_kept_and_compiles_the_rest(draw):
    isolate = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*isolate, "true"]).returncode:
        unavailable("this user may not make namespaces")
    read_only = [*isolate, "sh", "-c", 'mount --bind -o ro paretod paretod && exec "$@"', "sh"]
    unkept, first, second = draw(*read_only), draw(), draw(*read_only)
    assert unkept.out == first.out == second.out
    assert ("cannot be kept: set NUMBA_CACHE_DIR" in unkept.err, second.err) == (True, "")


@pytest.mark.needs("prlimit", "util-linux")
def test_a_cache_that_is_full_or_damaged_neither_fails_nor_gives_old_code(launch, draw):
    before = draw().out
    (launch.folder / "paretod/caller.py").write_text(CALLER.replace("REAL +", "REAL -"))
    after = draw("env", "PYTHONDONTWRITEBYTECODE=1", "prlimit", "--fsize=3000").out  # an index fits, and no code
    assert draw().out == after != before
    for path in launch.folder.rglob("caller.*.nbi"):
        path.write_bytes(path.read_bytes()[:200])
    assert draw().out == after
