# scripts/test runs the tests that need Python; `make check` runs those in C.
EXTRA_DIST += .clang-format .clang-tidy .flake8 scripts \
	tests/pytest.ini tests/bench tests/cli tests/kernel tests/lab tests/system

dist-hook:
	find $(distdir) -name __pycache__ -prune -exec rm -r {} +
