"""Every public name. Each checks its arguments, calls the folders below, and wraps the result."""
