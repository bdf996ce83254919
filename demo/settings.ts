import type { Score } from './game/score.js';
import { tidyName, tidyRoom } from './names.js';

const NAMES = 'Comet Ember Fizz Juno Koda Luna Miso Nova Pixel Quill Rook Sol Tango Vega'.split(
  ' ',
);

const query = new URLSearchParams(location.search);

/** `crypto.randomUUID` is missing from a page served over plain HTTP on a LAN. */
export function randomId(): string {
  return [...crypto.getRandomValues(new Uint32Array(2))].map((each) => each.toString(36)).join('');
}

/** From the page's address, and from the environment of `npm start`. */
export const settings = {
  room: tidyRoom(query.get('room') ?? '') || randomId(),
  name: tidyName(query.get('name') ?? '') || NAMES[Math.floor(Math.random() * NAMES.length)]!,
  hasBot: query.get('bot') !== 'off',
  maxFps: Number(query.get('fps')) || Infinity,
  iceServers: JSON.parse(import.meta.env.DEMO_ICE_SERVERS || '[]') as RTCIceServer[],
};

/** Keeps a setting in the address, where a reload finds it. */
export function remember(setting: 'room' | 'name', value: string): void {
  query.set(setting, value);
  history.replaceState(null, '', `?${query}`);
}

/** Keeps the score in the tab's storage, where a reload finds it even if no one else is there to tell us. */
export function rememberScore(score: Score): void {
  const key = `score ${settings.room}`;
  const withStorage = (use: (storage: Storage) => void): void => {
    try {
      use(sessionStorage);
    } catch (error) {
      // It is blocked, full or damaged. The game goes on without it.
      console.warn(error);
    }
  };
  const save = (): void =>
    withStorage((storage) => storage.setItem(key, score.board.save(Date.now())));
  withStorage((storage) => score.board.restore(storage.getItem(key) ?? '{}', Date.now()));
  // A phone may discard a hidden page with no `pagehide`.
  for (const type of ['pagehide', 'visibilitychange']) addEventListener(type, save);
}
