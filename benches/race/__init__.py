"""Whole runs of loadspec, raced against the fastest stack on PyPI and checked."""
