// One player. It sends its controls, and draws what the server says.

import { captureSight, Prediction, type MessageOf } from 'gamestate-rtp';
import { joinRoom } from 'gamestate-rtp/room';
import { Canvas } from './canvas.js';
import { Input } from './input.js';
import { rules, types, type Controls } from './rules.js';

// The room rejoins a restarted server by itself. Vite would reload the page, once its listeners are done.
import.meta.hot?.on('vite:ws:disconnect', () => new Promise(() => undefined));

const query = new URLSearchParams(location.search);
const status = document.querySelector('output')!;
const canvas = new Canvas(document.querySelector('canvas')!);

const room = await joinRoom(`/rooms/${encodeURIComponent(query.get('room') ?? 'lobby')}`, {
  types,
  data: { name: query.get('name') ?? '' },
}).catch((error: Error) => {
  status.textContent = error.message;
  throw error;
});
const { game } = room;
const ship = new Prediction(game, rules);

const input = new Input(canvas.element, (event) =>
  room.isPlaying ? { at: canvas.pointOf(event), sight: captureSight(game) } : undefined,
);

function readControls(): MessageOf<typeof Controls> {
  const [shot, { x, y }] = [input.takeShot(), ship.state!];
  const aim = shot && Math.atan2(shot.at.y - y, shot.at.x - x);
  return { type: 'Controls', ...input.direction, aim, sight: shot?.sight };
}

let hasPlayed = false;
function statusOf(score: number | undefined): string {
  if (game.closed) return 'The game is over';
  if (room.status === 'reconnecting' || (hasPlayed && !room.isPlaying))
    return 'Lost the server. Reconnecting…';
  hasPlayed ||= room.isPlaying;
  return score === undefined ? 'Connecting…' : `Score ${score}`;
}

// Messages wait through an outage, and by then a beam is old news.
game.on('Beam', ({ message, time, receivedAt }) => {
  if (receivedAt - time < 1000) canvas.addBeam(message);
});
game.on('error', ({ error }) => console.warn(error));

requestAnimationFrame(function frame(time) {
  const ours = ship.update(readControls, { time });
  const server = game.peers.get('server');
  canvas.clear(time);
  for (const object of server?.sampleAll({ time }) ?? []) {
    if (object.type === 'Drone') canvas.drawDrone(object);
    else if (object.type === 'Ship' && object.id !== ours?.id) canvas.drawShip(object, 'other');
  }
  if (ours) canvas.drawShip(ours, 'ours');

  const text = statusOf(ours?.score);
  if (status.textContent !== text) status.textContent = text;
  requestAnimationFrame(frame);
});
