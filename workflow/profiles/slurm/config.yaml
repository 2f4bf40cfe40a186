# snakemake --profile workflow/profiles/slurm
# Add your site's account and partition with --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 100
local-cores: 2 # tables and figures are made where Snakemake runs
latency-wait: 60
retries: 1

# A timed job has one thread, and its node to itself.
set-threads:
  timings: 1
  hilbert_designs: 1
  frontier: 1
  sweep_costs: 1
set-resources:
  timings: &alone
    slurm_extra: "'--exclusive'"
  hilbert_designs: *alone
  frontier: *alone
  sweep_costs: *alone
