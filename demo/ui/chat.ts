import { GameStateError } from 'gamestate-rtp';
import { Id, type GamePeer } from '../game/objects.js';
import type { Player } from '../game/player.js';
import { tidyName, wellFormed } from '../names.js';
import { byId, element } from './dom.js';
import { returnToPitch, takeKey } from './focus.js';

const MAX_TEXT_LENGTH = 140;
const MAX_LINES = 50;

/** The chat's input, and its log, which also says who scored. */
export function setUpChat({ game, profile, score }: Player): void {
  const input = byId<HTMLInputElement>('chat-text');
  input.maxLength = MAX_TEXT_LENGTH;

  /** Without a peer, our own. */
  const nameOf = (peer?: GamePeer): HTMLElement => {
    const who = peer ? peer.get('Profile', Id.profile) : profile;
    return element('bdi', who?.team ?? 'dim', tidyName(who?.name ?? '') || 'Someone');
  };

  // A peer need not keep to the input's limit.
  game.on('Chat', ({ peer, message }) =>
    addLine('', nameOf(peer), ' ', message.text.slice(0, MAX_TEXT_LENGTH)),
  );
  score.onGoal((team, scorer) => addLine('dim', nameOf(scorer), ` scored for ${team}`));
  score.onWipe = () => addLine('dim', 'Match on. Practice goals do not count.');

  byId('chat').onsubmit = (event) => {
    event.preventDefault();
    const text = wellFormed(input.value).trim();
    input.value = '';
    returnToPitch();
    if (!text) return;
    // We do not receive our own messages.
    const line = addLine('', nameOf(), ' ', text);
    game.send({ type: 'Chat', text }).catch((error: unknown) => {
      const missed = error instanceof GameStateError && error.missed?.length;
      line.append(element('i', 'dim', missed ? ` (${missed} may have missed it)` : ' (not sent)'));
    });
  };

  addEventListener('keydown', (event) => {
    if (event.key === 'Enter' && takeKey(event)) input.focus();
  });
}

function addLine(className: string, ...parts: (Node | string)[]): HTMLElement {
  const log = byId('chat-log');
  const line = element('p', className, ...parts);
  // The log is laid out from the bottom, so it stays on the newest line unless it is scrolled.
  log.append(line);
  if (log.childElementCount > MAX_LINES) log.firstElementChild!.remove();
  return line;
}
