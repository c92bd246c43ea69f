"""The model's paper against computation: a courteous erratum."""
