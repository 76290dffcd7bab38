"""The paper's procedure: partition each of a family of graphs, given K or some labels."""
