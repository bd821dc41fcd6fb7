"""`python -m tests.support.with_postgres ARGUMENTS` runs pytest's database tests on a PostgreSQL of its own."""

import os
import subprocess
import sys

from tests.support.servers import Postgres, postgres_program

if __name__ == "__main__":
    if not postgres_program("initdb"):
        print("SKIPPED: the database tests on PostgreSQL, since its server is not installed.")
        sys.exit(1 if os.environ.get("CI") else 0)
    with Postgres() as postgres:
        environment = {**os.environ, "OOFA_TEST_DATABASE_URL": postgres.url()}
        sys.exit(
            subprocess.call(
                [sys.executable, "-m", "pytest", "-m", "database", *sys.argv[1:]], env=environment
            )
        )
