"""Tables in the forms that other programs want: CSV, wide forms and feature matrices."""
