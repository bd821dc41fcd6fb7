"""Real servers on loopback, for tests and benchmarks. Each is our own child process, and ended by its id."""

import atexit
import contextlib
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from functools import cache, cached_property
from pathlib import Path

import httpx
import psutil
import psycopg
import redis

ROOT = Path(__file__).parents[2]


def free_port():
    """Below the ephemeral range, so that no outgoing connection takes it while its server is killed."""
    while True:
        port = 20_000 + secrets.randbelow(12_000)
        with contextlib.suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port


def wait_for(condition, what="the condition", timeout=60, interval=0.05):
    """The first true value that `condition` returns."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {timeout} s for {what}")
        time.sleep(interval)
    return value


def postgres_program(name):
    """Debian keeps the server's programs off the PATH."""
    packaged = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return shutil.which(name) or (str(packaged[-1]) if packaged else None)


def self_signed(folder, name):
    """The files of a key and its certificate, for a name such as `DNS:lims.test` or `IP:127.0.0.1`."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = f"req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName={name}".split()
    subprocess.run(
        ["openssl", *request, "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    return key, certificate


def clean_environment(**variables):
    ours = ("OOFA_", "DATABASE_URL", "REDIS_URL", "DJANGO_SETTINGS_MODULE", "PYTHONPATH")
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)} | variables


class Process:
    def __init__(self, command, log, ready, **options):
        self.command, self.log, self.ready, self.options = (
            [str(part) for part in command],
            log,
            ready,
            options,
        )
        self.child = None

    def start(self, timeout=90):
        with self.log.open("ab") as log:
            self.child = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.options
            )
        try:
            wait_for(self._is_ready, self.command, timeout)
        except BaseException:
            self.kill()
            raise
        return self

    def _is_ready(self):
        if self.child.poll() is not None:
            raise RuntimeError(f"{self.command} ended:\n{self.output()[-3000:]}")
        return self.ready()

    def kill(self):
        """SIGKILL, to it and its children, as a power cut would."""
        if self.child is None or self.child.poll() is not None:
            return
        parent = psutil.Process(self.child.pid)
        parent.suspend()
        children = parent.children(recursive=True)
        for process in (*children, parent):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.child.wait()
        wait_for(lambda: not any(map(_is_alive, children)), "its children to end")

    def output(self):
        return self.log.read_text(errors="replace")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


def _is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def answers(url):
    with contextlib.suppress(httpx.TransportError):
        return httpx.get(url, trust_env=False, verify=False).status_code == 200
    return False


def _accepts(url):
    with contextlib.suppress(psycopg.OperationalError), psycopg.connect(url):
        return True
    return False


class Postgres(Process):
    """A new cluster with PostgreSQL's default, durable settings."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="oofa-postgres-"))
        self.port, self._databases = free_port(), 0
        options = {"cwd": self.folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            shutil.chown(self.folder, "nobody")
            options["user"] = "nobody"
        data = self.folder / "data"
        initdb = [
            postgres_program("initdb"),
            "-D",
            data,
            "-U",
            "oofa",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-sync",
        ]
        subprocess.run([*initdb, "--locale=C.UTF-8"], check=True, capture_output=True, **options)
        command = [postgres_program("postgres"), "-D", data, "-h", "127.0.0.1", "-p", self.port, "-k", ""]
        super().__init__(command, self.folder / "log", lambda: _accepts(self.url()), **options)

    def url(self, database="postgres"):
        return f"postgresql://oofa@127.0.0.1:{self.port}/{database}"

    def new_database(self, template="template1"):
        self._databases += 1
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE oofa{self._databases} TEMPLATE {template}")
        return self.url(f"oofa{self._databases}")

    def migrated_database(self):
        """An empty database with today's tables. Copying one saves the seconds that migrating takes."""
        return self.new_database(self._migrated)

    @cached_property
    def _migrated(self):
        url = self.new_database()
        Service(self.folder / "migrating", DATABASE_URL=url).oofa("migrate")
        return url.rpartition("/")[2]

    def __exit__(self, *_):
        if self.child.poll() is None:
            self.child.send_signal(3)  # immediate shutdown, which frees its shared memory
            self.child.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


class PgBouncer(Process):
    """Transaction pooling, which hands out its server connections in turns."""

    def __init__(self, program, postgres):
        self.postgres, self.port = postgres, free_port()
        settings = postgres.folder / "pgbouncer.ini"
        settings.write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port} user=oofa\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\nserver_round_robin = 1\n"
        )
        settings.chmod(0o644)
        log = postgres.folder / "pgbouncer.log"
        super().__init__(
            [program, settings], log, lambda: _accepts(self.url(postgres.url())), **postgres.options
        )

    def url(self, direct):
        return direct.replace(f":{self.postgres.port}/", f":{self.port}/")


class Redis(Process):
    """It keeps nothing on disk, so killing it loses its queue."""

    def __init__(self, folder, tls=None):
        """With `tls`, the files of a key and a certificate, it also listens at `tls_url`."""
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}/0"
        command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder]
        if tls:
            tls_port = free_port()
            self.tls_url = f"rediss://127.0.0.1:{tls_port}/0"
            command += ["--tls-port", tls_port, "--tls-key-file", tls[0], "--tls-cert-file", tls[1]]
            command += ["--tls-auth-clients", "no"]
        super().__init__(command, Path(folder, "redis.log"), self._accepts)

    def _accepts(self):
        with contextlib.suppress(redis.ConnectionError), redis.Redis.from_url(self.url) as client:
            return client.ping()
        return False


@cache
def _migrated_sqlite():
    folder = Path(tempfile.mkdtemp(prefix="oofa-migrated-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    Service(folder).oofa("migrate")
    return folder / "data" / "oofa.sqlite3"


class Service:
    """`oofa serve` and its workers, on SQLite unless the environment given says otherwise."""

    def __init__(
        self, folder, *, workers=0, program=(sys.executable, ROOT / "manage.py"), port=None, **environment
    ):
        self.folder, self.program = Path(folder), [str(part) for part in program]
        self.folder.mkdir(parents=True, exist_ok=True)
        self.environment = clean_environment(OOFA_DATA_DIR=str(self.folder / "data"), **environment)
        self._is_this_checkout = self.program[-1] == str(ROOT / "manage.py")
        if self._is_this_checkout:
            self.environment["DJANGO_SETTINGS_MODULE"] = "tests.support.quick_passwords"
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.web = self.process("web", ["serve", "--port", self.port], lambda: answers(f"{self.url}/healthz"))
        self.workers = []
        self._first_workers = workers

    def process(self, name, arguments, ready):
        log = self.folder / f"{name}.log"
        return Process([*self.program, *arguments], log, ready, env=self.environment, cwd=self.folder)

    def add_worker(self):
        starts = []

        def ready():
            if worker.child.pid not in starts:
                starts.append(worker.child.pid)
            return worker.output().count(" ready.") >= len(starts)

        worker = self.process(f"worker{len(self.workers)}", ["worker"], ready)
        self.workers.append(worker)
        return worker.start()

    def run(self, *arguments):
        command = [*self.program, *map(str, arguments)]
        return subprocess.run(command, env=self.environment, cwd=self.folder, capture_output=True, text=True)

    def oofa(self, *arguments):
        """The output of a command that must succeed."""
        done = self.run(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    @property
    def admin_password(self):
        return re.search(r"with the password (\S+)", self.web.output())[1]

    def client(self, token=None):
        """An httpx client for the API, as admin unless a token is given."""
        if token is None:
            self.token = token = getattr(self, "token", None) or self.oofa("token", "admin")
        headers = {"Authorization": f"Bearer {token}"}
        return httpx.Client(
            base_url=f"{self.url}/api/v1/", headers=headers, timeout=60, trust_env=False, verify=False
        )

    def _skip_migrating(self):
        """Start this checkout from a copy of an empty SQLite database. Other programs migrate their own."""
        database = self.folder / "data" / "oofa.sqlite3"
        if self._is_this_checkout and "DATABASE_URL" not in self.environment and not database.parent.exists():
            database.parent.mkdir(mode=0o700)
            shutil.copy(_migrated_sqlite(), database)

    def __enter__(self):
        self._skip_migrating()
        try:
            self.web.start()
            for _ in range(self._first_workers):
                self.add_worker()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in (self.web, *self.workers):
            process.kill()
