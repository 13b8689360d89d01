"""One module for each command, named after it.

A module's docstring is its help. It has `add_arguments(parser)` and `main(arguments)`, which gives the
exit status, and it imports the engine inside `main`, so that every other command starts quickly.
"""
