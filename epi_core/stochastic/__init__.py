"""Chance: random paths of any model, and the moment method of Borri, Palumbo and Papa 2022."""
