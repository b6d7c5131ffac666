"""The keys of the inputs that the programs of fields take."""

# Of the domain, of the span, and of the time from which an error counts.
ORIGIN, LENGTH, START, SPAN, AFTER = "origin", "length", "start", "span", "after"
FEWEST_STEPS = "fewest steps"
SEED = "seed"  # the least length of a domain that starts from nothing

# Each of these is the first entry of a tuple.
VALUE = "value"  # with the slot of a system, and a parameter
LEVEL, SIZE = "level", "size"  # with a state: what it is measured from, and how far it gets from that
BREAK = "break"  # with its position: where two elements meet, as a share of the domain
COLUMN = "column"  # with the index of a state
