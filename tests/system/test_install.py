"""The ways in: `./scripts/run` in a fresh copy with the README's loop, and a wheel outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import httpx
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import live
from tests.support.servers import ROOT, Process, Service, answers


@pytest.fixture
def checkout(tmp_path):
    """What a clone would hold, uncommitted changes included."""
    return shutil.copytree(
        ROOT, tmp_path / "checkout", symlinks=True, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist")
    )


def test_scripts_run_serves_the_readme_and_keeps_the_data(tmp_path, checkout, needs):
    needs(shutil.which("curl"), "curl")
    service = Service(tmp_path, program=[checkout / ".venv/bin/oofa"])
    server = Process(
        [checkout / "scripts/run", "--port", service.port],
        tmp_path / "run.log",
        lambda: answers(f"{service.url}/healthz"),
        env=service.environment,
    )
    try:
        server.start(timeout=400)
        live.check_the_example_client(service.url, service.oofa("token", "admin"))

        readme = (ROOT / "README.md").read_text()
        script, printed = re.search(
            r"```bash\n(TOKEN=.*?)```.*?```text\n(.*?)```", readme, re.DOTALL
        ).groups()
        script = script.replace("127.0.0.1:8000", f"127.0.0.1:{service.port}")
        done = subprocess.run(
            ["bash", "-euc", script],
            cwd=checkout,
            env=service.environment,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert (done.stdout, done.stderr) == (printed, "")

        server.kill()
        server.start()
        with service.client() as client:
            assert len(client.get("experiments/").json()["results"]) == 2
    finally:
        server.kill()
    assert (server.output().count("Installing"), server.output().count("with the password")) == (1, 1)
    assert not list(checkout.glob("*.sqlite3"))


def test_a_wheel_holds_templates_static_files_migrations_and_examples(tmp_path, checkout):
    def python(*arguments):
        subprocess.run([sys.executable, "-m", *arguments], check=True, capture_output=True, cwd=tmp_path)

    python("build", "--wheel", "--no-isolation", "--outdir", "wheels", checkout)
    python("pip", "install", "--no-deps", "--no-index", "--target", "site", *tmp_path.glob("wheels/*.whl"))
    # -S leaves out the editable install of this checkout, so only the wheel can supply our packages.
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    path = os.pathsep.join([str(tmp_path / "site"), *libraries])
    with Service(
        tmp_path, program=[sys.executable, "-S", tmp_path / "site/bin/oofa"], PYTHONPATH=path
    ) as service:
        assert service.oofa("demo").count("(simulated)") == 5
        assert service.oofa("demo") == "The examples are there already."
        with httpx.Client(base_url=service.url, follow_redirects=True, trust_env=False) as browser:
            assert "Leading an experiment" in browser.get("/guides/pi.md").raise_for_status().text
            for page in ("/", "/api/v1/docs/"):
                links = re.findall(
                    r'(?:src|<link[^>]*href)="([^"]+)"', browser.get(page).raise_for_status().text
                )
                assert links and not [link for link in links if link.startswith(("http", "//"))]
                assert all(browser.get(link).is_success for link in links if link.startswith("/"))


def test_the_examples_data_is_a_real_copy_of_the_demos():
    """A link would not survive a checkout on Windows, or a download of the one file."""
    example = ROOT / "examples/ten_cities.json"
    assert not example.is_symlink()
    assert example.read_bytes() == (ROOT / "runs/demo/ten_cities.json").read_bytes()


def test_the_product_names_each_of_its_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folders = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    source = "".join(file.read_text() for folder in folders for file in (ROOT / folder).rglob("*.py"))
    named = {name for module, names in packages_distributions().items() if module in source for name in names}
    needed = {Requirement(line).name for line in project["project"]["dependencies"]}
    # openpyxl imports defusedxml if it is there, and zoneinfo does the same with tzdata.
    assert needed - set(map(canonicalize_name, named)) <= {"defusedxml", "tzdata"}
