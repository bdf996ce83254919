import type { LinkStats } from 'gamestate-rtp';
import type { GameLink } from '../game/objects.js';
import { setText } from './dom.js';

const UPDATE_MS = 500;

/** Keeps the bytes a second that the links send and receive in view. */
export function showTraffic(links: () => GameLink[]): void {
  setInterval(async () => {
    const stats = await statsOf(links());
    const total = (rate: 'sendBitrate' | 'receiveBitrate'): string => {
      const bits = stats.reduce((sum, each) => sum + each[rate], 0);
      return `${(bits / 8000).toFixed(1)} kB/s`;
    };
    setText('sent', total('sendBitrate'));
    setText('received', total('receiveBitrate'));
  }, UPDATE_MS);
}

/** A link that closes meanwhile has no figures. */
export async function statsOf(links: GameLink[]): Promise<LinkStats[]> {
  return (await Promise.all(links.map((link) => link.stats().catch(() => [])))).flat();
}
