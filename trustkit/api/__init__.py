"""The Python interface. functions.py is generated, and calls.py runs what it is asked for."""
