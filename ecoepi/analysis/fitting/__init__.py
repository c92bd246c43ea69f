"""Does the model explain these data, and which of its values do they determine?"""
