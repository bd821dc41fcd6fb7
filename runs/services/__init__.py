"""Every change of state, written once. Pages, the API, commands and jobs all call these."""
