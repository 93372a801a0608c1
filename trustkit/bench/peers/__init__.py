"""The peers. Each library has a module, in which a function named after an analytic makes that one's steps.

A module is imported only in its own trial's process, so it may import its library at once.
"""
