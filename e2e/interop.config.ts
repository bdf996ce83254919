import { defineConfig } from '@playwright/test';
import base from '../playwright.config.js';

const pair = (first, second, grep) => ({
  name: `${first} to ${second}`,
  use: { browsers: [first, second] },
  grep,
});

/**
 * A call between two browsers tests Firefox in each role already, and a framework is the same in any.
 * The random negotiations take too long to run in both.
 */
const usualFirefox = {
  ...pair('firefox', 'firefox', /@firefox/),
  testIgnore: [
    'livekit/**',
    'react.spec.ts',
    'vue.spec.ts',
    'worker-url.spec.ts',
    'random-negotiation.spec.ts',
  ],
};

export default defineConfig(base, {
  testDir: '.',
  testIgnore: ['livekit/**'],
  outputDir: '../test-results',
  projects: [
    process.env.ALL_FIREFOX ? pair('firefox', 'firefox', /@firefox|@mixed/) : usualFirefox,
    pair('firefox', 'chromium', /@mixed/),
    pair('chromium', 'firefox', /@mixed/),
    { name: 'tools', testMatch: 'interop/*.spec.ts' },
  ],
});
