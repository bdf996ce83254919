// One player. It sends its controls, and draws what the server says.

import { captureSight, Prediction, type MessageOf, type Vector2 } from 'gamestate-rtp';
import { joinRoom } from 'gamestate-rtp/room';
import { Canvas } from './canvas.js';
import { rules, types, type Controls } from './rules.js';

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

const keys = new Set<string>();
onkeydown = ({ code }) => keys.add(code);
onkeyup = ({ code }) => keys.delete(code);
onblur = () => keys.clear();
const held = (...codes: string[]): number => Number(codes.some((code) => keys.has(code)));

let shot: { at: Vector2; sight: Uint8Array } | undefined;
canvas.element.onpointerdown = (event) =>
  (shot = { at: canvas.pointOf(event), sight: captureSight(game) });

function readControls(): MessageOf<typeof Controls> {
  const right = held('KeyD', 'ArrowRight') - held('KeyA', 'ArrowLeft');
  const down = held('KeyS', 'ArrowDown') - held('KeyW', 'ArrowUp');
  if (!shot) return { type: 'Controls', right, down };
  const { at, sight } = shot;
  const { x, y } = ship.state!;
  shot = undefined;
  return { type: 'Controls', right, down, aim: Math.atan2(at.y - y, at.x - x), sight };
}

game.on('Beam', ({ message }) => canvas.addBeam(message));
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

  const text = game.closed
    ? 'The game is over'
    : server && ours
      ? `Score ${ours.score}`
      : 'Connecting…';
  if (status.textContent !== text) status.textContent = text;
  requestAnimationFrame(frame);
});
