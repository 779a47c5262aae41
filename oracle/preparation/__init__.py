"""From a table as it was read to the rows and labels that selection sees (PRE, BIN, REG, AUT).

Read `plan` first. It calls `rows`, then `auto` and `recoding`, which calls `binning`.
"""
