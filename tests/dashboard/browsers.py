"""The system's own Chromium and Firefox, set to talk to nothing but loopback."""

import os
import shutil

_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--enable-unsafe-swiftshader",
]
_SWITCHED_OFF = """
    app.normandy.enabled app.shield.optoutstudies.enabled app.update.auto browser.newtabpage.enabled
    browser.region.update.enabled browser.safebrowsing.blockedURIs.enabled browser.safebrowsing.downloads.enabled
    browser.safebrowsing.malware.enabled browser.safebrowsing.phishing.enabled browser.search.update
    browser.topsites.contile.enabled datareporting.healthreport.uploadEnabled
    datareporting.policy.dataSubmissionEnabled datareporting.usage.uploadEnabled dom.push.connection.enabled
    extensions.blocklist.enabled extensions.getAddons.cache.enabled extensions.systemAddon.update.enabled
    extensions.update.enabled media.gmp-manager.updateEnabled network.captive-portal-service.enabled
    network.connectivity-service.enabled network.prefetch-next toolkit.telemetry.enabled toolkit.telemetry.unified
"""
FIREFOX_PREFERENCES = dict.fromkeys(_SWITCHED_OFF.split(), False) | {
    "app.update.disabledForTesting": True,
    "browser.download.alwaysOpenPanel": False,  # it would take the keyboard
    "browser.region.network.url": "",
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,  # no DNS over HTTPS
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "telemetry.fog.test.localhost_port": -1,
    "ui.primaryPointerCapabilities": 6,  # a mouse, which it does not assume without a screen
}
# The first makes any connection beyond loopback fatal, and the second lets the settings' server be replaced.
FIREFOX_ENVIRONMENT = {"MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1", "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"}


def start(playwright, program, downloads=None):
    path = shutil.which(program)
    if program == "chromium":
        return playwright.chromium.launch(executable_path=path, args=_CHROMIUM)
    return playwright.firefox.launch(
        channel="moz-firefox",  # a stock build, driven by WebDriver BiDi
        executable_path=path,
        downloads_path=downloads,
        firefox_user_prefs=FIREFOX_PREFERENCES,
        env=os.environ | FIREFOX_ENVIRONMENT,
    )
