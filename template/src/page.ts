// One player: it joins the room that the address names, and draws what the rules predict.

import { Simulation } from 'gamestate-rtp';
import { joinRoom } from 'gamestate-rtp/room';
import { readControls } from './controls.js';
import { COLOURS, draw } from './draw.js';
import { BOT, rules, types } from './rules.js';

const element = (id: string): HTMLElement => document.getElementById(id)!;
function show(id: string, text: string): void {
  if (element(id).textContent !== text) element(id).textContent = text;
}
function showEnd(text: string): void {
  show('status', text);
  show('banner', '');
  element('invite').hidden = true;
  element('again').hidden = false;
}

/** An address with no room gets a new one, so the address is always an invitation. */
function roomName(): string {
  const address = new URL(location.href);
  const name = address.searchParams.get('room')?.trim() || Math.random().toString(36).slice(2);
  if (/^\.+$|\p{Cc}|.{129}/u.test(name)) throw new Error('No room can have the name in this link.');
  address.searchParams.set('room', name);
  history.replaceState(null, '', address);
  return name;
}

function offerInvitation(name: string): void {
  const link = document.querySelector('input')!;
  link.value = new URL(`?${new URLSearchParams({ room: name })}`, location.href).href;
  element('invite').hidden = false;
  element('copy').onclick = async () => {
    link.select();
    // Only HTTPS and localhost have a clipboard. Elsewhere the link is left selected.
    await navigator.clipboard?.writeText(link.value).then(
      () => show('copy', 'Copied'),
      () => undefined,
    );
    setTimeout(show, 2000, 'copy', 'Invite a friend');
  };
}

async function play(): Promise<void> {
  const room = await joinRoom(`rooms/${encodeURIComponent(roomName())}`, { types });
  const simulation = new Simulation(room.game, rules);
  offerInvitation(room.name);
  if (import.meta.env.DEV || new URLSearchParams(location.search).has('debug'))
    void import('gamestate-rtp/debug').then(({ showDebugOverlay }) => showDebugOverlay(room));

  let lastError = '';
  let isOutOfDate = false;
  room.game.on('error', ({ error }) => {
    console.warn(error);
    lastError = error.message;
    // A new version of the game has been deployed, with types or a rate that this page cannot use.
    if (error.code === 'type-mismatch') isOutOfDate = true;
  });
  let hasPlayed = false;
  let restartedAt = -Infinity;
  room.on('play', ({ isNewGame }) => {
    hasPlayed = true;
    if (isNewGame) restartedAt = performance.now();
  });

  requestAnimationFrame(function frame(time) {
    if (isOutOfDate) return showEnd('The game has been updated. Reload the page.');
    if (room.game.closed) return showEnd(`You are out of the game. ${lastError}`);
    requestAnimationFrame(frame);
    const objects = simulation.update(readControls, { time });
    const pucks = objects.filter((object) => object.type === 'Puck');
    const coins = objects.filter((object) => object.type === 'Coin');
    const round = objects.find((object) => object.type === 'Round');
    const ours = pucks.find(({ player }) => player === simulation.playerId);
    draw(pucks, coins, ours);

    const others = pucks.filter((puck) => puck !== ours && puck.player !== BOT);
    const here = 1 + others.filter(({ isAway }) => !isAway).length;
    const company = others.length ? `${here} playing` : 'playing the bot until a friend joins';
    const isLive = room.isPlaying && room.status === 'connected';
    if (isLive && ours) show('status', `You are ${COLOURS[ours.id]} · ${company}`);
    else show('status', hasPlayed && !isLive ? 'Connection lost. Reconnecting…' : 'Connecting…');

    const winner = round?.winner === ours?.id ? 'You win!' : `${COLOURS[round?.winner ?? 0]} wins`;
    const news = time < restartedAt + 3000 ? 'A new game has begun' : '';
    show('banner', round?.pause && isLive ? winner : news);
  });
}

play().catch((error: Error) => showEnd(`Cannot join. ${error.message}`));
