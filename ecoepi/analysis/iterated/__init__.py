"""Whatever is a map: a model that is periodic in time, from one period to the next."""
