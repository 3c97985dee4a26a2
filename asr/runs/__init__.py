"""From settings to a run folder: resuming, devices and sweeps."""
