"""Starts a Python evaluator for one trial."""

import sys
from collections.abc import Mapping
from pathlib import Path

from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.process import GuardedProcess, Stream

FUNCTION_RESULT = "values.json"

_CALL_FUNCTION = Path(__file__).with_name("call_function.py")


def start_function(
    evaluator: Evaluator, *, env: Mapping[str, str], cwd: Path, stdin: Stream, stdout: Stream, stderr: Stream
) -> GuardedProcess:
    """It reads the design from `stdin`, and writes its values to `FUNCTION_RESULT`."""
    command = [
        sys.executable,
        "-P",
        str(_CALL_FUNCTION),
        str(evaluator.function),
        evaluator.source,
        FUNCTION_RESULT,
    ]
    return GuardedProcess(command, env=env, cwd=cwd, stdin=stdin, stdout=stdout, stderr=stderr)
