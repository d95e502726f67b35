"""Users' tables: reading their files, cleaning their columns, and checking what is left.

`sources` takes the table and the target as a user gives them. `frames` turns a table in memory into a data frame, and
`bare_files` reads text without a header.

`reading` turns any other file into a data frame, once `packed` has unpacked it. Those of `typed_files` have their
columns already. Otherwise a format (`delimited` or `workbook`) gives the `rows` of the file, `header` and `layout` find
the table among them, `numerals` reads its numbers, and `summaries` drops the totals under it. Text also needs
`decoding`, and a workbook `sheet_markup` and `merged_cells`.

`cleaning` turns a data frame into a dataset, with `targets`, `weights` and `missing`. It asks `column_types` what each
column holds, and `alignment` which rows belong together. `checks` looks for reasons to doubt the dataset, with `codes`
and `derived_columns`. A data frame that stands for a law goes to `input_tables` instead.
"""
