"""All that hhtcore tells Snakemake, and all that it asks of it."""
