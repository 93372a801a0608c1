"""From whatever the user passed to chunks of rows, and from result tables to files.

source.py   what was passed: files, a generator or an object
opening/    a path's streams: folders, archives, compression and encodings
formats/    a function for each format, which yields what decoded.py describes
objects/    decoders of Python objects
detection/  all guessing: a file's format, a table's shape, header and columns, and the verdicts after reading
reader.py   the one reader, with its rules for tables.py, matrices.py, filtering.py and numbers.py
writers.py  tables out, with defusing.py for what a spreadsheet would run
"""
