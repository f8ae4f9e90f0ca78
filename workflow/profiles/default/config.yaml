# Snakemake applies this to every run.
rerun-incomplete: true # a job that was killed simply runs again
scheduler: greedy # the default solver takes longer to pick these small jobs than they take to run
scheduler-subsample: 200 # or each pick would look at thousands of waiting jobs
max-checksum-file-size: 0 # receipts decide what is current, so Snakemake need not hash the inputs
# All but source-cache, which Snakemake would keep in the home folder. That may be read-only.
shared-fs-usage:
  - input-output
  - persistence
  - software-deployment
  - software-deployment-cache
  - sources
  - storage-local-copies
