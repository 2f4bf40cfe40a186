"""What made the artifacts: the config with its seed, the versions, and the CPU behind each figure."""

import platform

from ousv.replication.job import Job


def run(job: Job) -> None:
    job.save(
        seed=job.spec["config"]["seed"],
        versions={"python": platform.python_version(), **job.spec["versions"]},
        cpu_models={timed["product"]: timed["cpu_model"] for timed in job.records()},
        config=job.spec["config"],
    )
