"""The replication report and the notebooks, as Markdown and as offline pages."""
