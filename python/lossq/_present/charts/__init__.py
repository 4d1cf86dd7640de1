"""Figures. Each function draws on the figure it is given, or on a new pyplot one."""
