"""Running a method around the gaps of a recording, and on epochs with their surroundings."""
