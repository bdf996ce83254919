import { rooms } from 'gamestate-rtp/vite';
import { defineConfig } from 'vite';
import { options } from './src/game.js';

// In development, Vite runs the rooms. It restarts them when a file that this one imports changes.
export default defineConfig({ base: './', plugins: [rooms(options)], build: { target: 'es2022' } });
