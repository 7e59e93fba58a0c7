"""One module for each subcommand, which is found by itself and named after it.

Its docstring is the line in `pesca --help`. `add_arguments(parser)` declares its flags, and `run(arguments)`
calls the library and returns a `Result`. `main` then saves, draws and prints that.
"""
