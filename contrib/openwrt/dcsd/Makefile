include $(TOPDIR)/rules.mk

PKG_NAME:=dcsd
PKG_VERSION:=0.2.0
PKG_RELEASE:=1

PKG_LICENSE:=ISC
PKG_LICENSE_FILES:=LICENSE

PKG_FIXUP:=autoreconf
PKG_INSTALL:=1
PKG_BUILD_PARALLEL:=1
PKG_BUILD_FLAGS:=gc-sections
PKG_CONFIG_DEPENDS:=CONFIG_PACKAGE_dcs-mqtt

include $(INCLUDE_DIR)/package.mk

define Package/dcsd
  SECTION:=net
  CATEGORY:=Network
  TITLE:=Key-value store that lives in the mesh
  DEPENDS:=+libbsd +libevent2-core +libevent2-extra +libjson-c +libnl-genl +libsodium +libsqlite3
  USERID:=dcsd:dcsd
endef

define Package/dcsd/description
  A value put on any router of a batman-adv or 802.11s mesh can be read on any
  other. There is no server. Has the daemon, dcsctl, and a plug-in for rpcd.
endef

define Package/dcsd/conffiles
/etc/config/dcsd
endef

define Package/dcsd-gluon
  SECTION:=net
  CATEGORY:=Network
  TITLE:=Lets dcsd through Gluon's multicast filter
  DEPENDS:=+dcsd
  PKGARCH:=all
endef

define Package/dcsd-hosts
  SECTION:=net
  CATEGORY:=Network
  TITLE:=Resolves the names of DHCP leases on every router of the mesh
  DEPENDS:=+dcsd
  PKGARCH:=all
endef

define Package/dcsd-recipes
  SECTION:=net
  CATEGORY:=Network
  TITLE:=Node statistics, sensor logs and alerts on dcsd
  DEPENDS:=+dcsd
  PKGARCH:=all
endef

define Package/dcs-mqtt
  SECTION:=net
  CATEGORY:=Network
  TITLE:=Bridges an MQTT broker and dcsd
  DEPENDS:=+dcsd +PACKAGE_dcs-mqtt:libmosquitto
endef

define Package/dcs-mqtt/conffiles
/etc/config/dcs-mqtt
endef

define Package/dcs-alfred
  SECTION:=net
  CATEGORY:=Network
  TITLE:=Serves alfred's clients from dcsd
  DEPENDS:=+dcsd
endef

define Package/dcs-alfred/conffiles
/etc/config/dcs-alfred
endef

define Package/dcs-respondd
  SECTION:=net
  CATEGORY:=Network
  TITLE:=Publishes respondd's documents in dcsd
  DEPENDS:=+dcsd +zlib
endef

define Package/dcs-shared-state
  SECTION:=net
  CATEGORY:=Network
  TITLE:=LibreMesh's shared-state-async, on dcsd
  DEPENDS:=+dcsd
  PROVIDES:=shared-state-async
  CONFLICTS:=shared-state-async
endef

# The toolchain's own settings decide the hardening.
CONFIGURE_ARGS += --disable-simulator --disable-systemd --disable-hardening
CONFIGURE_ARGS += $(if $(CONFIG_PACKAGE_dcs-mqtt),--enable-mqtt,--disable-mqtt)

# The source is the last commit of the checkout that this file is in.
define Build/Prepare
	git -C $(realpath $(CURDIR))/../../.. archive HEAD | $(TAR) -x -C $(PKG_BUILD_DIR)
endef

define Package/dcsd/install
	$(INSTALL_DIR) $(1)/usr/sbin $(1)/usr/bin $(1)/etc/init.d $(1)/etc/config $(1)/etc/dcsd
	$(INSTALL_DIR) $(1)/lib/upgrade/keep.d $(1)/usr/libexec/rpcd $(1)/usr/share/rpcd/acl.d
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/sbin/dcsd $(1)/usr/sbin/
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/bin/dcsctl $(1)/usr/bin/
	$(INSTALL_BIN) ./files/dcsd.init $(1)/etc/init.d/dcsd
	$(INSTALL_CONF) ./files/dcsd.config $(1)/etc/config/dcsd
	$(INSTALL_DATA) ./files/dcsd.keep $(1)/lib/upgrade/keep.d/dcsd
	$(INSTALL_BIN) ./files/dcsd.rpcd $(1)/usr/libexec/rpcd/dcsd
	$(INSTALL_DATA) ./files/dcsd.acl.json $(1)/usr/share/rpcd/acl.d/dcsd.json
endef

define Package/dcsd-gluon/install
	$(INSTALL_DIR) $(1)/lib/gluon/ebtables
	$(INSTALL_DATA) ./files/dcsd.gluon $(1)/lib/gluon/ebtables/110-mcast-allow-dcsd
endef

define Package/dcsd-hosts/install
	$(INSTALL_DIR) $(1)/usr/bin $(1)/etc/init.d
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/contrib/recipes/follow-hosts $(1)/usr/bin/
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/contrib/recipes/publish-lease $(1)/usr/bin/
	$(INSTALL_BIN) ./files/dcsd-hosts.init $(1)/etc/init.d/dcsd-hosts
endef

define Package/dcsd-recipes/install
	$(INSTALL_DIR) $(1)/usr/bin
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/contrib/recipes/alert $(1)/usr/bin/
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/contrib/recipes/claim-name $(1)/usr/bin/
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/contrib/recipes/log-sensor $(1)/usr/bin/
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/contrib/recipes/node-stats $(1)/usr/bin/
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/contrib/recipes/voucher $(1)/usr/bin/
endef

define Package/dcs-mqtt/install
	$(INSTALL_DIR) $(1)/usr/bin $(1)/etc/init.d $(1)/etc/config
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/bin/dcs-mqtt $(1)/usr/bin/
	$(INSTALL_BIN) ./files/dcs-mqtt.init $(1)/etc/init.d/dcs-mqtt
	$(INSTALL_CONF) ./files/dcs-mqtt.config $(1)/etc/config/dcs-mqtt
endef

define Package/dcs-alfred/install
	$(INSTALL_DIR) $(1)/usr/sbin $(1)/etc/init.d $(1)/etc/config
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/sbin/dcs-alfred $(1)/usr/sbin/
	$(INSTALL_BIN) ./files/dcs-alfred.init $(1)/etc/init.d/dcs-alfred
	$(INSTALL_CONF) ./files/dcs-alfred.config $(1)/etc/config/dcs-alfred
endef

define Package/dcs-respondd/install
	$(INSTALL_DIR) $(1)/usr/sbin $(1)/etc/init.d
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/sbin/dcs-respondd $(1)/usr/sbin/
	$(INSTALL_BIN) ./files/dcs-respondd.init $(1)/etc/init.d/dcs-respondd
endef

define Package/dcs-shared-state/install
	$(INSTALL_DIR) $(1)/usr/bin $(1)/etc/init.d $(1)/usr/libexec/rpcd $(1)/usr/share/rpcd/acl.d
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/bin/shared-state-async $(1)/usr/bin/
	$(INSTALL_BIN) ./files/shared-state-async-publish-all $(1)/usr/bin/
	$(INSTALL_BIN) ./files/shared-state-async.init $(1)/etc/init.d/shared-state-async
	$(INSTALL_BIN) ./files/shared-state-async.rpcd $(1)/usr/libexec/rpcd/shared-state-async
	$(INSTALL_DATA) ./files/shared-state-async.acl.json $(1)/usr/share/rpcd/acl.d/
endef

$(eval $(call BuildPackage,dcsd))
$(eval $(call BuildPackage,dcs-respondd))
$(eval $(call BuildPackage,dcs-shared-state))
$(eval $(call BuildPackage,dcs-alfred))
$(eval $(call BuildPackage,dcs-mqtt))
$(eval $(call BuildPackage,dcsd-hosts))
$(eval $(call BuildPackage,dcsd-recipes))
$(eval $(call BuildPackage,dcsd-gluon))
