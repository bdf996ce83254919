import { defineConfig } from '@playwright/test';
import base from '../playwright.config.js';
import { QUICK_FILES } from './support/quick.js';

export default defineConfig(base, {
  testDir: '.',
  testIgnore: [...base.testIgnore, ...QUICK_FILES],
  outputDir: '../test-results',
});
