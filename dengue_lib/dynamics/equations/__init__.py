"""What a model is: its equations, flows and switches, and their numeric and SBML forms."""
