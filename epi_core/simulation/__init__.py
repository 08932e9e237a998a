"""Running models forward: the batched engine, scenarios and random paths."""
