import { defineConfig } from '@playwright/test';
import base from '../playwright.config.js';

const pair = (first, second, grep) => ({
  name: `${first} to ${second}`,
  use: { browsers: [first, second] },
  grep,
});

export default defineConfig(base, {
  testDir: '.',
  testIgnore: ['cluster/**', 'livekit/**'],
  outputDir: '../test-results',
  projects: [
    pair('firefox', 'firefox', /@firefox/),
    pair('firefox', 'chromium', /@mixed/),
    pair('chromium', 'firefox', /@mixed/),
    { name: 'tools', testMatch: 'interop/*.spec.ts' },
  ],
});
