import type { Game } from '../game/objects.js';
import { setText } from './dom.js';

const UPDATE_MS = 500;

/** Keeps the bytes a second in view, even while the panel is folded. */
export function showTraffic(game: Game): void {
  setInterval(async () => {
    // It rejects if a link closes meanwhile.
    const stats = await game.stats().catch(() => undefined);
    if (!stats) return;
    const total = (rate: 'sendBitrate' | 'receiveBitrate'): string => {
      const bits = [...stats.values()].reduce((sum, each) => sum + each[rate], 0);
      return `${(bits / 8000).toFixed(1)} kB/s`;
    };
    setText('sent', total('sendBitrate'));
    setText('received', total('receiveBitrate'));
  }, UPDATE_MS);
}
