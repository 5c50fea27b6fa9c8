EXTRA_DIST += contrib/clients contrib/openwrt contrib/recipes debian tests/install
