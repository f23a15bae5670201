"""One route through a graph as an APE 14 WCS."""
