import { defineConfig } from '@playwright/test';
import base from '../playwright.config.js';
import { QUICK_FILES } from './support/quick.js';

export default defineConfig(base, {
  testDir: '.',
  testMatch: QUICK_FILES,
  outputDir: '../test-results',
  // A test with this tag does the work of many machines, and needs both cores.
  projects: [
    { name: 'alone', grep: /@alone/ },
    { name: 'together', grepInvert: /@alone/, dependencies: ['alone'] },
  ],
});
