"""When a cost counts as promised. It stands alone so that `solve` need not import the simulator."""

# A promise holds if it is exceeded by at most this share. A distribution that fits stays within it.
TOLERANCE = 0.04
