"""Reports, made from result files alone."""
