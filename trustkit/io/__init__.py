"""From whatever the user passed to chunks of ids, and from result tables to files.

source.py   what was passed: files, a generator or an object
opening/    a path's streams: folders, archives, compression and encodings
detection/  what a stream holds: its format, delimiter, header and columns
formats/    one reader for each format
objects/    readers of Python objects
ids/        the user's ids, and their dense numbers
writers.py  tables out
"""
