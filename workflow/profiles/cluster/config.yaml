# Any scheduler that takes a script. These commands are for PBS Pro; docs/cluster.md has others.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/cluster_logs &&
  qsub -V -S /bin/sh -j oe -o .snakemake/cluster_logs/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
# If the server does not answer, a job counts as running. If it has forgotten the job, as a success:
# Snakemake then looks for the job's files.
cluster-generic-status-cmd: >-
  pbs_status() { (qstat -f "$1" || qstat -x -f "$1") 2>&1 | awk '
  /Unknown Job Id|Job has finished/ { state = "F" }
  $1 == "job_state" { state = $3 }
  $1 == "Exit_status" { code = $3 }
  END { print state != "F" ? "running" : code == 0 ? "success" : "failed" }'; }; pbs_status
cluster-generic-cancel-cmd: qdel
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
