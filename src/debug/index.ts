export {
  showDebugOverlay,
  type DebugOverlay,
  type DebugOverlayOptions,
} from './show-debug-overlay.js';
