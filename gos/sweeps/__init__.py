"""The axes and options of a run, and how a scaled model changes along the axes."""
