"""One thin module for each task: it reads files, calls the library, and writes files."""
