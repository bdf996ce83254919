import { chromium, firefox } from '@playwright/test';
import { findChromium, findFirefox } from '../../scripts/programs.js';

/** The one address that test traffic uses: loopback, or the namespace's own. */
export const ADDRESS = process.env.TEST_ADDRESS ?? '127.0.0.1';

export function launch(name, args = [], chromiumPath = findChromium(), firefoxEnv = {}) {
  if (name === 'firefox') {
    return firefox.launch({
      channel: 'moz-firefox',
      executablePath: findFirefox(),
      env: { ...process.env, ...firefoxEnv },
      firefoxUserPrefs: {
        'media.peerconnection.ice.obfuscate_host_addresses': false,
        'media.navigator.streams.fake': true,
        'media.navigator.permission.disabled': true,
      },
    });
  }
  return chromium.launch({
    channel: 'chromium',
    executablePath: chromiumPath,
    // Left to itself, Playwright exempts hidden pages from the throttling that real ones get.
    ignoreDefaultArgs: ['--disable-background-timer-throttling'],
    args: [
      // In a namespace, loopback would be a second network, and could win before the first is gathered.
      ...(process.env.TEST_ADDRESS ? [] : ['--allow-loopback-in-peer-connection']),
      '--disable-features=WebRtcHideLocalIpsWithMdns,MediaRouter',
      '--use-fake-device-for-media-stream',
      '--use-fake-ui-for-media-stream',
      '--js-flags=--expose-gc',
      ...args,
    ],
  });
}
