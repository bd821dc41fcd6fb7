"""Heavy requests wait in line without holding the threads that light ones need."""

import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, permutations

from tests.support import live
from tests.support.servers import ROOT, Service, wait_for

# The product with a gate. Whoever reads the runs of the experiment that the file `closed` names leaves a mark, and
# waits until that file is gone.
GATED = f"""
import pathlib, sys, time, uuid
sys.path.insert(0, {str(ROOT)!r})
from django.db.backends.signals import connection_created

def gate(execute, sql, params, many, context):
    if 'FROM "runs_run"' in sql and '"runs_run"."planned_order"' in sql and pathlib.Path("closed").exists():
        if str(params[0]) == pathlib.Path("closed").read_text():
            pathlib.Path(f"mark-{{uuid.uuid4()}}").touch()
            while pathlib.Path("closed").exists():
                time.sleep(0.02)
    return execute(sql, params, many, context)

connection_created.connect(lambda connection, **_: connection.execute_wrappers.append(gate), weak=False)
from oofa_site.cli import main
main()
"""


def test_light_requests_pass_a_line_of_heavy_ones_and_all_are_answered(tmp_path):
    service = Service(tmp_path, program=(sys.executable, "-c", GATED))
    with (
        service,
        service.client() as client,
        live.signed_in(service) as browser,
        ThreadPoolExecutor(9) as pool,
    ):
        large, small = live.create(client, factors=list("ABCDEF"), strategy="adaptive"), live.create(client)
        here = f"experiments/{large}/"
        client.post(f"{here}stop/").raise_for_status()
        responses = [
            {"order": order, "value": order.index("A")} for order in islice(permutations("ABCDEF"), 210)
        ]
        client.post(f"{here}responses/", json={"responses": responses}).raise_for_status()
        sheet = client.get(f"{here}export.csv").content
        [run] = live.pending(client, small)

        (tmp_path / "closed").write_text(str(large))
        try:
            heavy = [
                pool.submit(client.get, f"{here}export.{kind}") for kind in ("xlsx", "xlsx", "csv", "json")
            ]
            heavy += [
                pool.submit(browser.get, f"/{here}{page}") for page in ("report/", "report/", "export.xlsx")
            ]
            heavy += [pool.submit(client.post, f"{here}import/", files={"file": sheet}) for _ in range(2)]
            wait_for(lambda: list(tmp_path.glob("mark-*")), "a heavy request to start")
            for _ in range(10):
                assert client.get(f"{service.url}/healthz", timeout=20).status_code == 200
            live.answer(client, run)
            assert client.get(f"experiments/{small}/export.xlsx", timeout=20).status_code == 200
            assert len(list(tmp_path.glob("mark-*"))) == 1, "only one works at a time"
        finally:
            (tmp_path / "closed").unlink()
        assert [reply.result().status_code for reply in heavy] == [200] * 9
