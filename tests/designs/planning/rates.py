"""Asserting how often something random comes out right."""

import inspect
from functools import wraps


def holds_for(least, *, of):
    """Run a test with each `seed` in `range(of)`, and require that it passes for at least `least` of them.

    It stops as soon as enough have passed. Only a failed assertion is forgiven: any other error fails the test.
    """

    def decorate(test):
        @wraps(test)
        def over_seeds(**arguments):
            failures = {}
            for seed in range(of):
                try:
                    test(seed=seed, **arguments)
                except AssertionError as error:
                    failures[seed] = error
                if seed + 1 - len(failures) >= least:
                    return
            raise AssertionError(f"Fewer than {least} of {of} seeds passed. These failed: {failures}")

        # Otherwise pytest would look for a fixture called `seed`.
        parameters = inspect.signature(test).parameters
        over_seeds.__signature__ = inspect.Signature(
            [one for name, one in parameters.items() if name != "seed"]
        )
        return over_seeds

    return decorate
