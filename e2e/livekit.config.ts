import { defineConfig } from '@playwright/test';
import base from '../playwright.config.js';

export default defineConfig(base, {
  testDir: 'livekit',
  testIgnore: [],
  outputDir: '../test-results',
  globalSetup: [],
  projects: [
    { name: 'chromium', grepInvert: /@mixed/ },
    { name: 'firefox and chromium', use: { browsers: ['firefox', 'chromium'] }, grep: /@mixed/ },
  ],
});
