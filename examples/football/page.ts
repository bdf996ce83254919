// One player. It reads the controls, and draws what the simulation predicts.

import { Simulation, type Vector2 } from 'gamestate-rtp';
import { joinRoom } from 'gamestate-rtp/room';
import { rules, sideOf, types } from './rules.js';

// The room rejoins a restarted server by itself. Vite would reload the page, once its listeners are done.
import.meta.hot?.on('vite:ws:disconnect', () => new Promise(() => undefined));

const element = (id: string): HTMLElement => document.getElementById(id)!;
const show = (id: string, text: string): unknown =>
  element(id).textContent === text || (element(id).textContent = text);

const name = encodeURIComponent(new URLSearchParams(location.search).get('room') ?? 'pitch');
const room = await joinRoom(`/rooms/${name}`, { types }).catch((error: Error) => {
  show('banner', error.message);
  throw error;
});
const simulation = new Simulation(room.game, rules);
let cheer = { text: '', until: 0 };
simulation.on('Goal', ({ message }) => {
  cheer = { text: `Goal for ${message.team}!`, until: performance.now() + 1000 };
});

const keys = new Set<string>();
onkeydown = ({ code }) => keys.add(code);
onkeyup = ({ code }) => keys.delete(code);
onblur = () => keys.clear();
const held = (...codes: string[]): number => Number(codes.some((code) => keys.has(code)));
let drag: { from: Vector2; to: Vector2 } | undefined;
onpointerdown = (event) => (drag = { from: event, to: event });
onpointermove = (event) => drag && (drag.to = event);
onpointerup = onpointercancel = () => (drag = undefined);

function readControls(): Vector2 & { type: 'Controls' } {
  const pull = (axis: 'x' | 'y'): number => (drag ? drag.to[axis] - drag.from[axis] : 0);
  const x = pull('x') + 100 * (held('KeyD', 'ArrowRight') - held('KeyA', 'ArrowLeft'));
  const y = pull('y') + 100 * (held('KeyS', 'ArrowDown') - held('KeyW', 'ArrowUp'));
  const scale = Math.hypot(x, y) < 10 ? 0 : 16 / Math.hypot(x, y);
  return { type: 'Controls', x: Math.round(x * scale), y: Math.round(y * scale) };
}

let hasPlayed = false;
requestAnimationFrame(function frame(time) {
  let banner = 'Connecting…';
  for (const object of simulation.update(readControls, { time })) {
    if (object.type === 'Match') {
      show('score', `${object.blue} : ${object.red}`);
      banner = time < cheer.until ? cheer.text : `${Math.ceil(object.countdown / 60) || ''}`;
      continue;
    }
    const { type, id, position, rotation } = object;
    const shape = element(`${type}${id}`);
    shape.style.transform = `translate(${position.x}px, ${position.y}px) rotate(${rotation}rad)`;
    if (type === 'Ball') continue;
    const driver = object.player === simulation.playerId ? 'ours' : object.player ? 'other' : 'bot';
    shape.setAttribute('class', `${sideOf(id) < 0 ? 'blue' : 'red'} ${driver}`);
  }
  hasPlayed ||= room.isPlaying;
  if (room.status === 'reconnecting' || (hasPlayed && !room.isPlaying))
    banner = 'Lost the server. Reconnecting…';
  show('banner', room.game.closed ? 'The game is over' : banner);
  requestAnimationFrame(frame);
});
