"""One module a command and one package a group. A docstring's first line is its summary."""
