"""Formulas as data: read safely, rewritten to keep their digits, differentiated and run."""
