import { GameStateError } from 'gamestate-rtp';
import { showDebugOverlay } from 'gamestate-rtp/debug';
import { keepCompany } from './game/bot.js';
import { createGame } from './game/objects.js';
import { Player } from './game/player.js';
import { faultOfRoom } from './names.js';
import { JanusRoom } from './net/janus.js';
import { joinMesh } from './net/mesh.js';
import type { Room } from './net/room.js';
import { remember, rememberScore, settings } from './settings.js';
import { setUpChat } from './ui/chat.js';
import { listenToControls } from './ui/controls.js';
import { byId } from './ui/dom.js';
import { DrawingOptions } from './ui/drawing-options.js';
import { showErrors } from './ui/errors.js';
import { watchFocus } from './ui/focus.js';
import { setUpFolding } from './ui/fold.js';
import { Headset } from './ui/headset.js';
import { celebrate, setUpLobby, showStandings } from './ui/hud.js';
import { warn, watchFor } from './ui/problems.js';
import { showTraffic } from './ui/traffic.js';
import { setUpVoice } from './ui/voice.js';
import { Stage } from './view/stage.js';

/** These may pass, so the page keeps trying. */
const PASSING = ['server-unreachable', 'server-unavailable', 'room-full'];
const RETRY_MS = 3000;

async function join(): Promise<Room> {
  if (import.meta.env.MODE === 'janus') return new JanusRoom(createGame());
  if (import.meta.env.MODE === 'livekit') return (await import('./net/livekit.js')).joinLiveKit();
  return joinMesh();
}

async function joinWhenPossible(): Promise<Room> {
  let obstacle: string | undefined;
  watchFor(() => obstacle);
  for (;;) {
    try {
      const room = await join();
      obstacle = undefined;
      document.body.className = '';
      return room;
    } catch (error) {
      if (!(error instanceof GameStateError && PASSING.includes(error.code))) throw error;
      document.body.className = 'stopped';
      const cause = error.code === 'room-full' ? 'The room is full' : 'The server is out of reach';
      obstacle = `${cause}. You will join as soon as that changes.`;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

async function start(): Promise<void> {
  const fault = faultOfRoom(settings.room);
  if (fault) throw new Error(fault);
  remember('room', settings.room);
  remember('name', settings.name);
  setUpFolding();
  watchFocus();
  const room = await joinWhenPossible();
  const { game } = room;
  const stage = new Stage(byId('stage'));
  game.on('join', ({ peer }) => stage.add(peer));
  game.on('leave', ({ peer }) => stage.remove(peer));
  showErrors(room);

  const headset = new Headset(stage.renderer.xr);
  const controls = listenToControls(stage.camera, headset);
  const player = new Player(game, settings.name, controls);
  rememberScore(player.score);

  if (settings.hasBot) watchFor(keepCompany(game));
  const drawing = new DrawingOptions();
  showDebugOverlay(room.mesh ?? game, { parent: byId('debug') });
  showTraffic(game);
  setUpLobby(player, room);
  setUpVoice(room);
  setUpChat(player);
  player.score.onGoal(celebrate);

  let drawnAt = -Infinity;
  stage.renderer.setAnimationLoop((now, frame) => {
    if (now - drawnAt < 1000 / settings.maxFps) return;
    drawnAt = now;
    showStandings(player, room);
    if (game.closed) return;
    if (frame) headset.track(frame, player);
    player.mode = drawing.mode;
    player.advance();
    stage.draw(player, drawing.showsGhosts);
  });

  // To try things in the console.
  Object.assign(window, { demo: { game, player, room, stage } });
}

start().catch((error: Error) => {
  // The SDK and three.js say what is wrong, such as what this browser lacks.
  document.body.className = 'stopped';
  warn(`The demo cannot start. ${error.message}`, () => true);
});
