"""Reading and writing files.

Messages here spell an option as `name=value` in backquotes, which the command line shows as a flag.
"""
