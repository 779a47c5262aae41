"""Readers for each form that a table comes in.

A file takes these steps:

1. `signatures` tells its format from its first bytes.
2. That format's reader puts the cells into one of the `stores`, and returns a `RawTable`. Text
   files and workbooks first go through `table_rows`, which finds the header and the footer.
3. `assembly` turns the raw table into a `Dataset` by the same label rules for every format.

Every step gets the same `ReadContext`, which collects the notices.
Tables in memory start at `frames`.
"""
