"""Looking back over many experiments.

- `keys` says how texts and gains are compared, and `indexing` stores what searches read.
- `listing` filters and sorts experiments.
- `digests` keeps the rules of each analysis in brief.
- `factors` and `claims` collect them for one factor, and `agreement` compares them.
- `past_rules` tells which rules were in force when a run was done.
"""
