"""Results to hand on: saved analyses, reports and Python snippets."""
