"""dcs-alfred's init script."""

from test_openwrt import Router


def test_it_leaves_the_socket_to_alfred_until_it_is_enabled(home):
    router = Router(home)
    router.config = router.variables["UCI"] = router.install("dcs-alfred.config")
    assert router.service("start", "dcs-alfred.init") == ({"service": []}, "")
    router.edit("enabled '0'", "enabled '1'")
    assert router.service("start", "dcs-alfred.init")[0]["command"] == ["/usr/sbin/dcs-alfred"]
