// The game of one room. It runs on the server.

import { Authority, Rewind, type ObjectOf, type Vector2 } from 'gamestate-rtp';
import type { ServerGame } from 'gamestate-rtp/server';
import { FIELD, RADIUS, rules, SPEED, type Drone, type Ship, type types } from './rules.js';

const RELOAD_MS = 250;
/** A tab that is hidden, closed or cut off sends no inputs. */
const AWAY_MS = 1000;
const RANGE = 30;
const ORBIT = 5;

type Target = ObjectOf<typeof Ship | typeof Drone>;

export function playShooter(game: ServerGame<(typeof types)[number]>): void {
  const ships = new Authority(game, rules);
  const rewind = new Rewind(game);
  const players = new Map<string, { heardAt: number; firedAt: number }>();
  let shipCount = 0;

  game.on('join', ({ peer }) => {
    const { name } = game.players.get(peer.id)!.data;
    const id = ++shipCount;
    const label = typeof name === 'string' && name ? nameOf(name) : `Player ${id}`;
    ships.set(peer, { type: 'Ship', id, ...anywhere(), name: label, score: 0 });
    players.set(peer.id, { heardAt: performance.now(), firedAt: -Infinity });
  });
  game.on('leave', ({ peer }) => players.delete(peer.id));

  game.on('tick', ({ tick, dt }) => {
    const turn = (tick * dt * SPEED) / ORBIT;
    const x = FIELD.width / 2 + ORBIT * Math.cos(turn);
    const y = FIELD.height / 2 + ORBIT * Math.sin(turn);
    game.publish({ type: 'Drone', id: 0, x, y });

    for (const [playerId, { heardAt }] of players) {
      const ship = ships.get(playerId)!;
      const isAway = performance.now() - heardAt > AWAY_MS;
      if (isAway !== ship.isAway) ships.set(playerId, { ...ship, isAway });
    }
  });

  ships.on('input', ({ playerId, input: { aim, sight }, state: ship }) => {
    const player = players.get(playerId)!;
    const now = (player.heardAt = performance.now());
    if (aim === undefined || !sight || now - player.firedAt < RELOAD_MS) return;

    // The shooter is where its own inputs have led, and the targets are where it saw them.
    // A ship that has been hit meanwhile is no target, and fires no shot.
    const targets = rewind.targetsOf(playerId, sight, ship) as Target[] | undefined;
    if (!targets) return;
    player.firedAt = now;
    const { target, distance } = trace(ship, aim, targets);
    const to = { x: ship.x + distance * Math.cos(aim), y: ship.y + distance * Math.sin(aim) };
    void game.send({ type: 'Beam', from: { x: ship.x, y: ship.y }, to, hasHit: !!target });
    if (!target) return;

    ships.set(playerId, { ...ship, score: Math.min(0xffff, ship.score + 1) });
    for (const other of players.keys()) {
      const victim = ships.get(other)!;
      if (victim.id === target.id)
        ships.set(other, { ...victim, ...anywhere() }, { teleport: true });
    }
  });
}

/** The first target on a ray. */
function trace(
  from: Vector2,
  aim: number,
  targets: Target[],
): { target?: Target; distance: number } {
  let nearest: ReturnType<typeof trace> = { distance: RANGE };
  for (const target of targets) {
    if (target.type === 'Ship' && target.isAway) continue;
    const [x, y] = [target.x - from.x, target.y - from.y];
    const distance = x * Math.cos(aim) + y * Math.sin(aim);
    const aside = Math.abs(y * Math.cos(aim) - x * Math.sin(aim));
    if (aside < RADIUS && distance > 0 && distance < nearest.distance)
      nearest = { target, distance };
  }
  return nearest;
}

function anywhere(): Vector2 {
  return { x: 1 + Math.random() * (FIELD.width - 2), y: 1 + Math.random() * (FIELD.height - 2) };
}

/** Cut between characters, and with no half of one, which a string field would refuse. */
function nameOf(text: string): string {
  return [...text.replace(/\p{Cs}/gu, '')].slice(0, 20).join('');
}
