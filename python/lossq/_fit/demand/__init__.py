"""The demand that was offered, recovered from those who were admitted."""
