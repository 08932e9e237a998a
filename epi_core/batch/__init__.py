"""Many regions, models and windows into one table, on all cores or on a cluster."""
