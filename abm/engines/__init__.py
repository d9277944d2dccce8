"""Compiled kernels. They see plain arrays, and know nothing of files, labels or results."""
