import { ROOM_PATTERN } from './net/paths.js';

const query = new URLSearchParams(location.search);
const room = query.get('room') ?? '';

/** `crypto.randomUUID` is missing from a page served over plain HTTP on a LAN. */
export function randomId(): string {
  return [...crypto.getRandomValues(new Uint32Array(2))].map((each) => each.toString(36)).join('');
}

/** From the page's address, and from the environment of `npm start`. */
export const settings = {
  room: ROOM_PATTERN.test(room) ? room : randomId(),
  name: query.get('name'),
  hasBot: query.get('bot') !== 'off',
  maxFps: Number(query.get('fps')) || Infinity,
  iceServers: JSON.parse(import.meta.env.DEMO_ICE_SERVERS || '[]') as RTCIceServer[],
};

/** Keeps a setting in the address, where a reload finds it. */
export function remember(setting: 'room' | 'name', value: string): void {
  query.set(setting, value);
  history.replaceState(null, '', `?${query}`);
}
