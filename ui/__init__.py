"""The dashboard around the pages: shell, sidebar, link, background jobs and shared widgets."""
