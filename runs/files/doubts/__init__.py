"""Reasons to ask a person before guessed roles are used.

Each `doubt_` function looks at a table and its roles, returns a list of `Doubt`, and changes nothing. Its caller,
`guessing.roles` or `settling`, decides when it is asked. These doubts are not meant to grow: a strict import asks
about every column of data anyway.
"""
