"""Tests of stability that can be worked by hand, for any model."""
