"""One module for each `asr` command, whose `run` returns the exit status."""
