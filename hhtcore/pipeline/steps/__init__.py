"""One thin module per task: read files, call the library, write files."""
