"""The report's page: its sentences, tables and embedded pictures."""
