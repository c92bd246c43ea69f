"""Which parameters matter most?"""
