"""From a study to its jobs, and what each job will cost."""
