"""One module for each `asr` command, with `add_options` and a `run` that returns the status."""
