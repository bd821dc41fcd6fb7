"""The `oofa` command, which is also `manage.py`."""

import ctypes
import gc
import os
import platform
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError

USAGE = """\
usage: oofa COMMAND [options]

  serve           Migrate, then serve the pages and the API
  worker          Plan, and send webhooks and mail (needs REDIS_URL)
  adduser         Add a user or a membership
  deactivate      Shut a user out, keeping their history
  changepassword  Set a user's password
  token           Print a new API token for a user
  demo            Load simulated example experiments
  backup          Write everything to a file, also while serving
  restore         Load a backup into an empty database
  advanceids      Skip all used ids, after a restore by other means

`oofa COMMAND --help` describes one. `oofa help` also lists Django's own."""
M_ARENA_MAX = -8
GC_THRESHOLD = 20_000
"""With Python's own threshold, collecting garbage takes about a fifth of each start."""


def main() -> None:
    if sys.argv[1:] in ([], ["-h"], ["--help"]):
        print(USAGE)
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "oofa_site.settings")
    # Plans run side by side in threads, so BLAS threads would only compete. numpy reads these on import.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    _share_one_heap()
    gc.set_threshold(GC_THRESHOLD)
    try:
        # Django itself would hide a settings error behind "unknown command".
        __import__(os.environ["DJANGO_SETTINGS_MODULE"])
        execute_from_command_line()
    except ImproperlyConfigured as error:
        sys.exit(f"oofa: {error}")
    except OperationalError as error:
        sys.exit(f"oofa: The database cannot be used. Check DATABASE_URL, and that its server runs: {error}")


def _share_one_heap() -> None:
    """Make glibc use one heap. With a heap for each thread, each would keep the memory of its largest model."""
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)
