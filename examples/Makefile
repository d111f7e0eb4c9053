VENV ?= .venv

.PHONY: labelling pricing

labelling pricing:
	$(MAKE) -C .. $(VENV)/.runtime
	cd .. && $(VENV)/bin/python -m examples.$@
