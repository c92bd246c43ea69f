"""The best steady harvest: the long-run yield against a harvest, and what each level costs."""
