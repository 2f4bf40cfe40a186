# The replication of He & Kwok. docs/workflow.md describes the targets, the config and the rules.


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/references.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/evidence.smk"
include: "workflow/rules/beyond.smk"
include: "workflow/rules/presentation.smk"
include: "workflow/rules/tracking.smk"


rule all:
    """Everything, then update the tracked artifacts."""
    default_target: True
    input:
        delivered("all"),
        PAGES,


rule paper:
    """The paper's references, figures and tables."""
    input:
        delivered("paper"),


rule references:
    """The references and their audit."""
    input:
        delivered("references"),
