"""How much to harvest?"""
