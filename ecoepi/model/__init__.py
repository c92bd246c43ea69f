"""What a model is: its text, its symbolic form, its compiled form and its files."""
