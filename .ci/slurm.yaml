# The study that .ci/slurm runs: one job each of estimates, timings, the long run and a reference.
products: {european: false, asian: false, corridor: false, barrier: {dates: 4}}
schemes: [splitting]
paths: [200, 1_000]
replications: 4
timing_rounds: 2
references:
  barrier: {tolerance: 1e-6}
long_run: {paths: 10_000}
full_report: false
