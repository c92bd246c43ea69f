"""Where does the flow go? Direction fields and nullclines."""
