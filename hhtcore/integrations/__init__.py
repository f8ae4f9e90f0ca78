"""The library on the objects of other libraries."""
