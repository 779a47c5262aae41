"""From a table as it was read to the rows and labels that selection sees (PRE, BIN, REG, CLN, AUT).

Read `plan` first. It calls `rows`, then `cleaning`, `auto` and `recoding`, which calls `binning`.
"""
