"""Runs a program on many points: jobs, tiles, threads, executors and progress."""
