import { ARENA, RADIUS, type Puck } from './rules.js';

/** By a puck's id. Each is also a colour in CSS. */
export const COLOURS = ['Silver', 'Coral', 'Aqua', 'Lime', 'Violet', 'Pink', 'Tan', 'Red', 'Teal'];

const canvas = document.querySelector('canvas')!;
const context = canvas.getContext('2d')!;

function disc({ x, y }: { x: number; y: number }, radius: number, colour: string): void {
  context.fillStyle = colour;
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.fill();
}

export function draw(pucks: Puck[], coins: { x: number; y: number }[], ours?: Puck): void {
  const size = Math.round(Math.min(canvas.clientWidth, canvas.clientHeight) * devicePixelRatio);
  if (canvas.width !== size) canvas.width = canvas.height = size;
  const scale = size / (2 * ARENA + 1);
  context.reset();
  context.setTransform(scale, 0, 0, scale, size / 2, size / 2);

  disc({ x: 0, y: 0 }, ARENA + 0.2, '#4a5a8c');
  disc({ x: 0, y: 0 }, ARENA, '#1c2440');
  for (const coin of coins) disc(coin, RADIUS.Coin, 'gold');
  context.font = 'bold 0.9px system-ui';
  context.textAlign = 'center';
  for (const puck of pucks) {
    context.globalAlpha = puck.isAway ? 0.3 : 1;
    if (puck === ours) disc(puck, RADIUS.Puck + 0.15, 'white');
    disc(puck, RADIUS.Puck, COLOURS[puck.id % COLOURS.length]!);
    context.fillStyle = 'black';
    context.fillText(String(puck.score), puck.x, puck.y + 0.32);
  }
}
