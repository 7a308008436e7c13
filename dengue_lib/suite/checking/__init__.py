"""What `dengue check` records about the outputs of a notebook, and how it compares them."""
