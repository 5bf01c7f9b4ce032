"""Feasible policies: from prices, from modes, and beside a chosen one."""
