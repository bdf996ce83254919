import { defineConfig } from '@playwright/test';
import base from '../playwright.config.js';
import { IS_LONG } from './support/long.js';

/** Outside the long run, a pair of browsers runs only these files. */
const pair = (first, second, grep, usualFiles) => ({
  name: `${first} to ${second}`,
  use: { browsers: [first, second] },
  grep,
  ...(!IS_LONG && usualFiles && { testMatch: usualFiles.map((name) => `e2e/${name}.spec.ts`) }),
});

export default defineConfig(base, {
  testDir: '.',
  testIgnore: ['livekit/**'],
  outputDir: '../test-results',
  projects: [
    pair('firefox', 'firefox', IS_LONG ? /@firefox|@mixed/ : /@firefox/, [
      'attach',
      'codec',
      'limits',
      'messages',
      'negotiation',
      'world',
    ]),
    pair('firefox', 'chromium', /@mixed/, ['connect', 'deltas', 'room']),
    pair('chromium', 'firefox', /@mixed/),
    { name: 'tools', testMatch: 'interop/*.spec.ts' },
  ],
});
