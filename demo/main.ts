import { keepCompany } from './game/bot.js';
import { createGame, MAX_NAME_LENGTH } from './game/objects.js';
import { Player } from './game/player.js';
import { JanusRoom } from './net/janus.js';
import { joinMesh } from './net/mesh.js';
import type { Room } from './net/room.js';
import { remember, settings } from './settings.js';
import { setUpChat } from './ui/chat.js';
import { listenToControls } from './ui/controls.js';
import { byId, warn } from './ui/dom.js';
import { Headset } from './ui/headset.js';
import { celebrate, setUpLobby, showStandings } from './ui/hud.js';
import { NetworkPanel } from './ui/network-panel.js';
import { showTraffic } from './ui/traffic.js';
import { setUpVoice } from './ui/voice.js';
import { Stage } from './view/stage.js';

const NAMES = 'Comet Ember Fizz Juno Koda Luna Miso Nova Pixel Quill Rook Sol Tango Vega'.split(
  ' ',
);

async function join(): Promise<Room> {
  if (import.meta.env.MODE === 'janus') return new JanusRoom(createGame());
  if (import.meta.env.MODE === 'livekit') return (await import('./net/livekit.js')).joinLiveKit();
  return joinMesh();
}

async function start(): Promise<void> {
  const room = await join();
  const { game } = room;
  const stage = new Stage(byId('stage'));
  game.on('join', ({ peer }) => stage.add(peer));
  game.on('leave', ({ peer }) => stage.remove(peer));
  game.on('error', ({ error, peer }) => (peer ? console.warn(error) : warn(error)));

  const name = settings.name ?? NAMES[Math.floor(Math.random() * NAMES.length)]!;
  remember('room', settings.room);
  remember('name', name);
  const headset = new Headset(stage.renderer.xr);
  const controls = listenToControls(stage.camera, headset);
  const player = new Player(game, name.slice(0, MAX_NAME_LENGTH), controls);

  const botLinks = settings.hasBot ? keepCompany(game) : () => [];
  const panel = new NetworkPanel(() => [...room.links, ...botLinks()]);
  showTraffic(() => [...panel.links(), ...(room.uplink ? [room.uplink] : [])]);
  setUpLobby(player);
  setUpVoice(room);
  setUpChat(player);
  player.score.onGoal(celebrate);

  let drawnAt = -Infinity;
  stage.renderer.setAnimationLoop((now, frame) => {
    if (game.closed || now - drawnAt < 1000 / settings.maxFps) return;
    drawnAt = now;
    if (frame) headset.track(frame, player);
    player.mode = panel.mode;
    player.advance();
    stage.draw(player, panel.showsGhosts);
    showStandings(player, room);
  });

  // To try things in the console.
  Object.assign(window, { demo: { game, player, room, stage } });
}

start().catch((error: Error) => {
  // The SDK and three.js say what is wrong: a full room, or what this browser lacks.
  document.body.className = 'unsupported';
  warn(`The demo cannot start. ${error.message}`);
});
