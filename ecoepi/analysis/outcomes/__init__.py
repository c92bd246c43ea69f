"""What becomes of a run in the long term?"""
