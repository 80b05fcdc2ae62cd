"""Every table, sentence, figure and animation that presents a result."""
