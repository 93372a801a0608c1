"""All guessing about an input lives here.

A table's first rows suggest how to read it: shape.py, headers.py, columns.py and column_plan.py, which dialect.py
puts together for a text. Whole columns then confirm that, or stop the run: survey.py, spellings.py and verdicts.py.
"""
