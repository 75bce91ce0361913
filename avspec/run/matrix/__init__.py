"""Matrix data: a positive fit of each block gives the curve, and scalar runs give the intervals."""
