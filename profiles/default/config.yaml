# Loaded by every run, because it lies beside the Snakefile.
rerun-incomplete: true # a run that was killed resumes with no further flags
nolock: true # Snakemake's lock outlives a kill; the Snakefile takes one that does not
show-failed-logs: true
scheduler: greedy
