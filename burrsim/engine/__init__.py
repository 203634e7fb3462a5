"""Dividing a study into tasks, and running them: draw, censor, estimate, tally."""
