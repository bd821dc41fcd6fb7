"""The shifts between blocks and the drift that the model found, in words."""

import numpy as np

from designs.planning.analysis.wording import with_error
from designs.planning.arrays import Floats
from designs.planning.model.confounding import confounded_blocks
from designs.planning.model.nuisance import BLOCK, DRIFT
from designs.planning.model.posterior import Posterior
from designs.planning.report import Shift

MAX_BLOCKS = 6
MAX_COMPARED = 200


def shifts(model: Posterior) -> list[Shift]:
    """Return the clear shifts between blocks, and the drift if there is any."""
    drift = _drift(model) if model.shows(DRIFT) else []
    # A later block that reads higher may as well be drift. If that is open, the block stands for both.
    parts = (BLOCK,) if drift else (BLOCK, DRIFT)
    if model.nuisance.possible[BLOCK] and model.shows(*parts) and not confounded_blocks(model):
        return _blocks(model, parts) + drift
    return drift


def _drift(model: Posterior) -> list[Shift]:
    times = model.observations.times
    ends = np.zeros((1, len(times)))
    ends[0, [times.argmin(), times.argmax()]] = -1, 1
    [estimate], [error] = _in_response_unit(model, ends, (DRIFT,))
    if abs(estimate) <= 2 * error:
        return []
    amount = f"{'up' if estimate > 0 else 'down'} by {with_error(abs(estimate), error)}"
    text = f"Responses drift {amount} from the first run to the last; allowed for."
    return [Shift("drift", None, text, float(estimate), float(error))]


def _blocks(model: Posterior, parts: tuple[int, ...]) -> list[Shift]:
    """Return the blocks' shifts, each against the blocks not yet named, or one odd day would make all look odd."""
    nuisance, labels = model.nuisance, model.nuisance.labels
    rest = np.sort(np.argsort(-nuisance.shares)[:MAX_COMPARED]).tolist()
    named: list[int] = []
    found: list[Shift] = []
    while len(rest) > 1 and len(found) < MAX_BLOCKS:
        # Of two blocks, saying how the second differs says it all.
        blocks = rest[1:] if len(rest) == 2 else rest
        estimates, errors = _in_response_unit(model, nuisance.block_contrasts(np.array(blocks), named), parts)
        sizes = np.abs(estimates) * (np.abs(estimates) > 2 * errors)
        if not sizes.any():
            break
        largest = int(sizes.argmax())
        block, estimate, error = blocks[largest], float(estimates[largest]), float(errors[largest])
        rest.remove(block)
        named.append(block)
        others = f"the {'remaining' if found else 'other'} blocks"
        if len(rest) == 1:
            others = labels[rest[0]] or "the runs without a block"
        subject = f"{labels[block]} reads" if labels[block] else "The runs without a block read"
        amount = f"{with_error(abs(estimate), error)} {'higher' if estimate > 0 else 'lower'}"
        text = f"{subject} {amount} than {others}; allowed for."
        found.append(Shift("block", labels[block], text, estimate, error))
    return found


def _in_response_unit(model: Posterior, contrasts: Floats, parts: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return the estimates and standard errors of `contrasts[contrast, row]`, at a typical response."""
    mean, variance = model.nuisance_effect(contrasts, *parts)
    centre = np.median(model.fitted())

    def change(scores: Floats) -> Floats:
        return model.transform.response(centre + scores / 2) - model.transform.response(centre - scores / 2)

    return change(mean), (change(mean + np.sqrt(variance)) - change(mean - np.sqrt(variance))) / 2
