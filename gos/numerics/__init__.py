"""Integration: from an ODE to a tape, through the kernel, to labelled results."""
