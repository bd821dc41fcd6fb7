"""Calling a pure function in a process of its own, which loads no Django.

There it does not compete for our interpreter lock, and all its memory is given back. If the system
kills it for lack of memory, only that job fails.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from typing import TypeVar, cast

Result = TypeVar("Result")


class ChildFailed(Exception):
    """The function raised an exception in the child process, or that process died."""


def in_child(function: Callable[..., Result], *arguments: object) -> Result:
    """Call the function in a new process and return its result. The call and the result must be picklable."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is for the parent
    ) as child:
        assert child.stdin and child.stdout
        with contextlib.suppress(BrokenPipeError):
            pickle.dump((function, arguments), child.stdin)
            child.stdin.flush()
        answer = child.stdout.read()
        if child.wait():
            raise ChildFailed(
                f"Its process ended with status {child.returncode}. The machine may lack memory."
            )
    failure, result = pickle.loads(answer)
    if failure:
        raise ChildFailed(failure)
    return cast(Result, result)


def _answer() -> None:
    """Run in the child: read a call from standard input, and write its failure or result to standard output."""
    function, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        answer = "", function(*arguments)
    except Exception as error:
        traceback.print_exc()
        answer = f"{type(error).__name__}: {error}", None
    pickle.dump(answer, pipe)
    pipe.flush()


def _end_with_parent() -> None:
    """Exit when standard input closes, which happens however the parent ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    _answer()
