"""Reading files of case counts, in the forms in which people have them."""
