// Finds the programs that tests need: the one in a setting, else the first on PATH.

import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export function onPath(...names) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

export function findChromium() {
  return (
    process.env.CHROMIUM_PATH ||
    onPath('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable')
  );
}

export function findFirefox() {
  return process.env.FIREFOX_PATH || onPath('firefox-esr', 'firefox');
}

/** Where `set-up.js` puts LiveKit's server, under the name that `go install` gives it. */
export const OWN_LIVEKIT = fileURLToPath(new URL('../.cache/livekit/server', import.meta.url));

export function findLiveKit() {
  return onPath('livekit-server') ?? OWN_LIVEKIT;
}
