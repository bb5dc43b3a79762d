# The figures of docs/performance.md.

.PHONY: bench-web

bench-web: all
	@deploy/install-packages test
	$(TEST_ENV) PYTHONPATH=src/python:tests/system \
	    ROUNDBOOK_LIBRARY=$(abspath $(BUILD)/libroundbook.so) $(PYTHON) tests/bench/web.py
