"""The product's settings, kept away from the developer's own data and services."""

import atexit
import os
import shutil
import tempfile

for name in [name for name in os.environ if name.startswith("OOFA_") and not name.startswith("OOFA_TEST_")]:
    del os.environ[name]
os.environ["OOFA_DATA_DIR"] = tempfile.mkdtemp(prefix="oofa-test-")
os.environ["DATABASE_URL"] = os.environ.get("OOFA_TEST_DATABASE_URL", "")
os.environ["REDIS_URL"] = ""
os.environ["OOFA_LOG_LEVEL"] = "WARNING"
os.environ["OOFA_RATE_LIMIT"] = "0"  # the users of all tests share a few ids
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
atexit.register(shutil.rmtree, os.environ["OOFA_DATA_DIR"], ignore_errors=True)

from oofa_site.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Otherwise each test client would index every static file.
WHITENOISE_AUTOREFRESH = True
