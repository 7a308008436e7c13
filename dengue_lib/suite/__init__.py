"""What runs notebooks: the runner, the regression check, the report and the command line."""
