# A host needs only sgs_weights.f90 and sgs_closure.f90, compiled in that order.
ifeq ($(origin FC),default)
FC = gfortran
endif
FFLAGS ?= -O2 $(if $(findstring gfortran,$(FC)),-std=f2008 -Wall -Wextra -pedantic)
SOURCES = sgs_weights.f90 sgs_closure.f90 sgs_check.f90

.PHONY: check clean

check: sgs_check
	./sgs_check < check_values.txt

sgs_check: $(SOURCES)
	$(FC) $(FFLAGS) $(LDFLAGS) -o $@ $(SOURCES)

clean:
	rm -f sgs_check sgs_weights.mod sgs_closure.mod
