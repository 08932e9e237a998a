"""The four papers: presets, published values, and their recomputation."""
