"""One description of each answer, from which every kind of output is made."""
