"""What a matrix result shows beyond its trace. `layout` and `text` need no numpy."""
