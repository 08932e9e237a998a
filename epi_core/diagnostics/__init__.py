"""How far a fit can be trusted: scatter, surfaces, profiles, bootstraps and comparisons."""
