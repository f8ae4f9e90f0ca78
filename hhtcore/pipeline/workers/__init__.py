"""The processes that run the jobs."""
