"""Reading and writing EEG files and the tables beside them."""
