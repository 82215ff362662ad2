"""The gate that every change of exposure passes, and the sums that it reads. docs/clearing.md has its rules."""
