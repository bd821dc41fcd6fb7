"""Running a batch on a microplate. docs/plates.md is the manual.

A plate is a map from wells to runs. Nothing in this package changes stored data; `runs.services.plates` and
`runs.services.plate_reads` do that.

1. `layout` chooses a well for each run and each control.
2. `transfers` lists what is pipetted into the wells, and `handlers` formats that list for robots.
3. `readers` finds the tables of wells in a reader's file, and `signals` says what their cells mean.
4. `controls` turns signals into percent of control, and `mix_ups` looks for a turned or swapped plate.
"""
