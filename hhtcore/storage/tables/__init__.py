"""The declaration of each table, by subject. The manual's reference is generated from them."""
