# make install, uninstall and deb.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
VERSION := $(shell sed -n 's/.*define RBK_VERSION "\(.*\)"/\1/p' include/roundbook/version.h)

ROOT = $(DESTDIR)$(PREFIX)
LIBRARY = $(DESTDIR)$(LIBDIR)/libroundbook.so
PKGCONFIG = $(DESTDIR)$(LIBDIR)/pkgconfig/roundbook.pc
MANUAL = $(ROOT)/share/man/man1/roundbook.1
COMPLETION = $(ROOT)/share/bash-completion/completions/roundbook
UNIT_FOLDER = $(ROOT)/lib/systemd/system
DOCS = $(ROOT)/share/doc/roundbook
SERVICES := roundbook.service roundbook-mirror.service
# These keep their places, so that the links between them hold.
DOC_FILES := README.md LICENSE schema/openapi.yaml deploy/nginx.conf \
             $(shell find docs -name __pycache__ -prune -o -type f -print)
WRITE := install -D -m 644 /dev/stdin
NOTE_LIBRARY = if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ]; then ldconfig; fi

.PHONY: install uninstall deb

install: all
	install -D $(STRIP) $(BUILD)/roundbook "$(ROOT)/bin/roundbook"
	install -D $(STRIP) -m 644 $(BUILD)/libroundbook.so "$(LIBRARY).$(VERSION)"
	ln -sf libroundbook.so.$(VERSION) "$(LIBRARY).$(ABI)"
	ln -sf libroundbook.so.$(ABI) "$(LIBRARY)"
	install -D -m 644 -t "$(ROOT)/include/roundbook" include/roundbook/*.h
	printf '%s\n' 'Name: roundbook' 'Description: Publicly verifiable federated learning' \
	    'Version: $(VERSION)' 'Cflags: -I"$(PREFIX)/include"' 'Libs: -L"$(LIBDIR)" -lroundbook' | \
	    $(WRITE) "$(PKGCONFIG)"
	deploy/manual $(BUILD)/roundbook >$(BUILD)/roundbook.1
	install -D -m 644 $(BUILD)/roundbook.1 "$(MANUAL)"
	install -D -m 644 deploy/completion.bash "$(COMPLETION)"
	for unit in $(SERVICES); do sed 's|/usr/local/bin/|$(PREFIX)/bin/|' deploy/$$unit | \
	    $(WRITE) "$(UNIT_FOLDER)/$$unit" || exit; done
	install -D -m 644 $(BUILD)/offline.html "$(DOCS)/offline.html"
	@for file in $(DOC_FILES); do install -D -m 644 $$file "$(DOCS)/$$file" || exit; done
	@$(NOTE_LIBRARY)

uninstall:
	rm -f "$(ROOT)/bin/roundbook" "$(LIBRARY)" "$(LIBRARY).$(ABI)" "$(LIBRARY).$(VERSION)" \
	    "$(PKGCONFIG)" "$(MANUAL)" "$(COMPLETION)" $(SERVICES:%="$(UNIT_FOLDER)/%")
	rm -rf "$(ROOT)/include/roundbook" "$(DOCS)"
	@$(NOTE_LIBRARY)

STAGE = $(BUILD)/deb/debian/roundbook

deb: all
	@deploy/install-packages deb
	rm -rf $(BUILD)/deb $(BUILD)/roundbook_*.deb
	@+$(SUBMAKE) install DESTDIR=$(STAGE) PREFIX=/usr STRIP=-s \
	    LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	gzip -9n $(STAGE)/usr/share/man/man1/roundbook.1
	install -m 644 LICENSE $(STAGE)/usr/share/doc/roundbook/copyright
	install -D -t $(STAGE)/DEBIAN deploy/debian/postinst deploy/debian/prerm
	install -m 644 -t $(STAGE)/DEBIAN deploy/debian/triggers
	needs=$$(cd $(BUILD)/deb && touch debian/control && \
	    dpkg-shlibdeps -O debian/roundbook/usr/bin/roundbook) && \
	sed -e 's/@VERSION@/$(VERSION)/' -e "s/@ARCHITECTURE@/$$(dpkg --print-architecture)/" \
	    -e "s/@SIZE@/$$(du -sk $(STAGE) | cut -f 1)/" -e "s/@DEPENDS@/$${needs#*=}/" \
	    deploy/debian/control >$(STAGE)/DEBIAN/control
	dpkg-deb --root-owner-group --build $(STAGE) $(BUILD)
