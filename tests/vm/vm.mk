# Tests on a real kernel: the .deb, installed in a QEMU guest. PYTEST_ARGS picks among them.

.PHONY: vm-guest test-vm bench-vm

vm-guest: $(VENV_READY)
	scripts/need-packages qemu-system-x86 qemu-utils
	$(VENV)/bin/python tests/vm/cache.py

test-vm: deb vm-guest
	$(VENV)/bin/pytest tests/vm $(PYTEST_ARGS)

bench-vm: deb vm-guest
	PYTHONPATH=tests $(VENV)/bin/python -m vm.bench
