"""Outbreak data: sources, the download cache, the file reader, quality checks and repairs."""
