"""All guessing about an input lives here.

formats.py tells a file's format. A table's first rows suggest how to read it: shape.py, headers.py, first_cells.py,
endpoints.py and column_plan.py, which dialect.py puts together for a text. Whole columns then confirm that, or stop the
run: survey.py, spellings.py and verdicts.py.
"""
