"""The study behind the workflow. It uses the library as any user would."""
