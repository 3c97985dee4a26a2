"""What every folder leans on: files, the cache, threads, devices and stored modules."""
