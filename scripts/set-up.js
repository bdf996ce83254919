// Installs what is missing: the dependencies always, and on request `chromium`, `livekit` and groups of tools.

import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { findChromium, findFirefox, findLiveKit, onPath, OWN_LIVEKIT } from './programs.js';

const wanted = process.argv.slice(2);
const canUseApt = process.getuid?.() === 0 && existsSync('/etc/debian_version');

function succeeds(command, settings = {}) {
  console.log(`> ${command}`);
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive', ...settings };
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

if (wanted.includes('livekit') && !existsSync(findLiveKit())) {
  // Debugging information would only make the build longer.
  const install =
    'go install -gcflags=all=-dwarf=false -ldflags=-w github.com/livekit/livekit-server/cmd/server@v1.13.5';
  const GOBIN = dirname(OWN_LIVEKIT);
  if (!succeeds(install, { GOBIN, CGO_ENABLED: '0' }))
    giveUp(
      "LiveKit's server, which needs Go, and no livekit-server is on PATH",
      `GOBIN=${GOBIN} ${install}`,
    );
}

const hasRtpbin = () => spawnSync('gst-inspect-1.0', ['--exists', 'rtpbin']).status === 0;
const TOOLS = {
  janus: { janus: () => onPath('janus') },
  redis: { 'redis-server': () => onPath('redis-server') },
  proxies: { coturn: () => onPath('turnserver'), 'nginx-light': () => onPath('nginx') },
  'livekit-tools': {
    'firefox-esr': findFirefox,
    iproute2: () => onPath('ip'),
    nftables: () => onPath('nft'),
    'redis-server': () => onPath('redis-server'),
  },
  'server-bench': {
    iproute2: () => onPath('ip'),
    nftables: () => onPath('nft'),
    socat: () => onPath('socat'),
  },
  interop: {
    conntrack: () => onPath('conntrack'),
    coturn: () => onPath('turnserver'),
    'firefox-esr': findFirefox,
    iproute2: () => onPath('ip'),
    janus: () => onPath('janus'),
    nftables: () => onPath('nft'),
    'nginx-light openssl': () => onPath('nginx') && onPath('openssl'),
    pulseaudio: () => onPath('pulseaudio'),
    tshark: () => onPath('tshark'),
    'webkit2gtk-driver xvfb': () => onPath('WebKitWebDriver') && onPath('Xvfb'),
    'gstreamer1.0-tools gstreamer1.0-plugins-good': hasRtpbin,
  },
};
const missing = Object.entries(Object.assign({}, ...wanted.map((group) => TOOLS[group])))
  .filter(([, isPresent]) => !isPresent())
  .map(([name]) => name)
  .join(' ');
if (missing && !aptInstall(missing)) giveUp(missing, `sudo apt-get install ${missing}`);
