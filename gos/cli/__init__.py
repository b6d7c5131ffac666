"""The gos command: arguments in, reports out."""
