"""One publisher a file, each with its SOURCES."""
