"""Sujatha and Gunasekaran, "Qualitative and Quantitative Approaches in Dynamics of Two Different
Prey-Predator Systems". Each of its two models is checked by itself."""
