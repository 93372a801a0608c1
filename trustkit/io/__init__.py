"""From whatever the user passed to chunks of ids, and from result tables to files.

source.py   what was passed: files, a generator or an object
opening/    a path's streams: folders, archives, compression and encodings
detection/  what a stream holds: its format, delimiter, header and columns
formats/    a decoder for each format, which yields what decoded.py describes
objects/    decoders of Python objects
reader.py   the one reader, with its rules for tables.py, matrices.py, filtering.py and numbers.py
ids/        the user's ids, and their dense numbers
writers.py  tables out
"""
