# Compiles the migrations in schema/BACKEND/ into rbk_BACKEND_migrations (src/store/migrations.h).

SCHEMA_BACKENDS := $(patsubst schema/%/,%,$(wildcard schema/*/))
LIBRARY_OBJECTS += $(SCHEMA_BACKENDS:%=$(BUILD)/schema/%.o)

$(BUILD)/schema/%.c: $(wildcard schema/*/*.sql) schema/build.mk
	@mkdir -p $(@D)
	@{ echo '#include "store/migrations.h"'; \
	   echo 'const char *const rbk_$*_migrations[] = {'; \
	   for file in $(sort $(wildcard schema/$*/*.sql)); do \
	       sed 's/[\\"?]/\\&/g; s/.*/"&\\n"/' $$file; echo ,; done; \
	   echo 'NULL};'; } >$@

$(BUILD)/schema/%.o: $(BUILD)/schema/%.c
	@$(COMPILE) -c -o $@ $<
