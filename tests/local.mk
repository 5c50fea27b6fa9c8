# scripts/test runs the tests that need Python; `make check` runs those in C.
EXTRA_DIST += .clang-format .clang-tidy .flake8 scripts \
	tests/pytest.ini tests/bench tests/cli tests/kernel tests/lab tests/system

dist-hook:
	find $(distdir) -name __pycache__ -prune -exec rm -r {} +

# dcssim over ns-3's radios. Only `scripts/bench ns3` asks for it, so configure needs no C++.
CLEANFILES += dcssim-ns3
NS3 = $(srcdir)/tests/bench/ns3
dcssim-ns3: $(NS3)/air.c $(NS3)/radios.cc $(NS3)/radios.h dcssim$(EXEEXT)
	$(COMPILE) -fno-lto -c -o $@.o $(NS3)/air.c
	c++ -std=c++17 -fno-lto -o $@ $(NS3)/radios.cc $@.o $(dcssim_OBJECTS) $(dcssim_LDADD) $(LIBS) \
		-Wl,--wrap=air_create,--wrap=air_send -lns3-mesh -lns3-wifi -lns3-propagation \
		-lns3-mobility -lns3-network -lns3-core
	rm $@.o
