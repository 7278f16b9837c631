"""Methods × problems × runs: scheduling, the cache, and results with their files."""
