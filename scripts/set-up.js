// Installs what is missing: the dependencies always, and on request `chromium` and the `interop` tools.

import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { findChromium, findFirefox, onPath } from './programs.js';

const wanted = process.argv.slice(2);
const canUseApt = process.getuid?.() === 0 && existsSync('/etc/debian_version');

function succeeds(command) {
  console.log(`> ${command}`);
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  return spawnSync(command, { shell: true, stdio: 'inherit', env }).status === 0;
}

function giveUp(what, command) {
  console.error(`\nCould not install ${what}. Run:\n\n  ${command}\n`);
  process.exit(1);
}

function aptInstall(packages) {
  return (
    canUseApt &&
    succeeds(`apt-get update -qq && apt-get install -qq -y --no-install-recommends ${packages}`)
  );
}

const installed = statSync('node_modules/.package-lock.json', { throwIfNoEntry: false });
if (!installed || installed.mtimeMs + 2000 < statSync('package-lock.json').mtimeMs) {
  if (!succeeds('npm ci --ignore-scripts --no-audit --no-fund'))
    giveUp('the dependencies', 'npm ci');
}

if (wanted.includes('chromium') && !findChromium()) {
  const { chromium } = await import('@playwright/test');
  const download = 'npx playwright install --no-shell chromium';
  if (
    !existsSync(chromium.executablePath()) &&
    !aptInstall('chromium fonts-dejavu-core') &&
    !succeeds(download)
  ) {
    giveUp(
      'Chromium, and CHROMIUM_PATH does not name one',
      'npx playwright install --with-deps chromium',
    );
  }
}

const hasRtpbin = () => spawnSync('gst-inspect-1.0', ['--exists', 'rtpbin']).status === 0;
const TOOLS = {
  janus: { janus: () => onPath('janus') },
  interop: {
    coturn: () => onPath('turnserver'),
    'firefox-esr': findFirefox,
    iproute2: () => onPath('ip'),
    janus: () => onPath('janus'),
    'nginx-light openssl': () => onPath('nginx') && onPath('openssl'),
    tshark: () => onPath('tshark'),
    'gstreamer1.0-tools gstreamer1.0-plugins-good': hasRtpbin,
  },
};
const missing = wanted
  .flatMap((group) => Object.entries(TOOLS[group] ?? {}))
  .filter(([, isPresent]) => !isPresent())
  .map(([name]) => name)
  .join(' ');
if (missing && !aptInstall(missing)) giveUp(missing, `sudo apt-get install ${missing}`);
