import { defineConfig } from '@playwright/test';
import base from '../playwright.config.js';

export default defineConfig(base, {
  testDir: '.',
  testIgnore: ['interop/**', 'livekit/**'],
  testMatch: 'demo*.spec.ts',
  // These pages draw in software, and would starve each other.
  workers: 1,
  outputDir: '../test-results',
});
