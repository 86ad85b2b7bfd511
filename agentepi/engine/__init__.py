"""Two compiled engines that run plain arrays and tables. They know no disease, lockdown or file format."""
