# A host needs only sgs_closure.c, its two headers, and -lm.
CFLAGS ?= -O2 -std=c99 -Wall -Wextra -pedantic

.PHONY: check clean

check: sgs_check
	./sgs_check < check_values.txt

sgs_check: sgs_check.c sgs_closure.c sgs_closure.h sgs_weights.h
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ sgs_check.c sgs_closure.c -lm

clean:
	rm -f sgs_check
