"""The five papers: what their tables need beyond the study files under `experiments/`."""
