"""A whole loop, written against the client that openapi-python-client makes from our schema."""

import sys
import time

from oofa_client import AuthenticatedClient, models
from oofa_client.api.experiments import (
    create_experiment,
    get_analysis,
    get_experiment,
    get_next_runs,
    predict_orders,
)
from oofa_client.api.runs import log_response

client = AuthenticatedClient(sys.argv[1], sys.argv[2], httpx_args={"trust_env": False})
question = models.ExperimentInput(
    factors=["Buffer", models.FactorDetailsInput(name="ATP", description="10 mM"), "Substrate", "Salt"],
    goal=models.ExperimentInputGoal.MAXIMIZE,
    strategy=models.ExperimentInputStrategy.ADAPTIVE,
    noise_sd=0,
    stop_early=False,
    batch_size=8,
)
experiment = create_experiment.sync(client=client, body=question)
assert experiment.factors[1].description == "10 mM"

while (step := get_next_runs.sync(experiment.id, client=client)).state in ("planning", "ready"):
    time.sleep(0.02)
    for run in step.runs:
        body = models.ResponseInput(value=sum(place * len(name) for place, name in enumerate(run.order)))
        assert (
            log_response.sync(run.id, client=client, body=body, idempotency_key=str(run.id)).status
            == "measured"
        )

result = get_experiment.sync(experiment.id, client=client).result
assert get_analysis.sync(experiment.id, client=client).best_orders
assert predict_orders.sync(experiment.id, client=client, body=models.PredictInput([result.order])).predictions
assert log_response.sync(1, client=client, body=models.ResponseInput(value=-1)).status == 409
print(*result.order, result.observed)
