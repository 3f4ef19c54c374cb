version: 1
tests_for: missing
