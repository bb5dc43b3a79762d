# Compiles the migrations in schema/BACKEND/ into rbk_BACKEND_migrations (src/store/migrations.h).

SCHEMA_BACKENDS := $(patsubst schema/%/,%,$(wildcard schema/*/))
SCHEMA_OBJECTS := $(SCHEMA_BACKENDS:%=$(BUILD)/schema/%.o)
LIBRARY_OBJECTS += $(SCHEMA_OBJECTS)

$(SCHEMA_OBJECTS:.o=.c): $(BUILD)/schema/%.c: $(wildcard schema/*/*.sql) schema/build.mk
	@mkdir -p $(@D)
	@{ echo '#include "store/migrations.h"'; \
	   echo 'const char *const rbk_$*_migrations[] = {'; \
	   for file in $(sort $(wildcard schema/$*/*.sql)); do \
	       sed 's/[\\"?]/\\&/g; s/.*/"&\\n"/' $$file; echo ,; done; \
	   echo 'NULL};'; } >$@

$(SCHEMA_OBJECTS): %.o: %.c
	@$(COMPILE) -c -o $@ $<
