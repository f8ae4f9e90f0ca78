# Slurm. If your site needs them, add
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 200 # submissions at a time
cores: 4 # most cores of one submission; a group of jobs takes turns on them
local-cores: 4 # downloads run where Snakemake runs, four at a time
retries: 2 # each retry doubles the memory and the time
latency-wait: 60
keep-going: true
group-components: # jobs estimated at under a minute, per submission
  - simulate=8
  - preprocess=8
  - preprocess_continuous=8
  - decompose=16
  - decompose_averages=16
  - decompose_continuous=16
  - measure=32
  - decompose_and_measure=16
  - average=32
  - spectrum=32
  - average_trials=32
  - evaluate=8
  - extract_features=8
  - classify=8
  - clean=8
  - draw=16
