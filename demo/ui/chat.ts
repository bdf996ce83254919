import { GameStateError } from 'gamestate-rtp';
import { Id, MAX_NAME_LENGTH, type GamePeer } from '../game/objects.js';
import type { Player } from '../game/player.js';
import { byId, element, wellFormed } from './dom.js';

const MAX_TEXT_LENGTH = 140;
const MAX_LINES = 50;

/** The chat's input, and its log, which also says who scored. */
export function setUpChat({ game, profile, score }: Player): void {
  const input = byId<HTMLInputElement>('chat-text');
  input.maxLength = MAX_TEXT_LENGTH;

  /** Without a peer, our own. */
  const nameOf = (peer?: GamePeer): HTMLElement => {
    const who = peer ? peer.get('Profile', Id.profile) : profile;
    return element('bdi', who?.team ?? 'dim', who?.name.slice(0, MAX_NAME_LENGTH) || 'Someone');
  };

  // A peer need not keep to the input's limit.
  game.on('Chat', ({ peer, message }) =>
    addLine('', nameOf(peer), ' ', message.text.slice(0, MAX_TEXT_LENGTH)),
  );
  score.onGoal((team, scorer) => addLine('dim', nameOf(scorer), ` scored for ${team}`));

  byId('chat').onsubmit = (event) => {
    event.preventDefault();
    const text = wellFormed(input.value).trim();
    input.value = '';
    byId('stage').focus();
    if (!text) return;
    // We do not receive our own messages.
    const line = addLine('', nameOf(), ' ', text);
    game.send({ type: 'Chat', text }).catch((error: unknown) => {
      const missed = error instanceof GameStateError && error.missed?.length;
      line.append(element('i', 'dim', missed ? ` (${missed} may have missed it)` : ' (not sent)'));
    });
  };

  addEventListener('keydown', (event) => {
    const isPlaying = event.target === document.body || event.target === byId('stage');
    if (event.key === 'Escape' && event.target === input) byId('stage').focus();
    if (event.key !== 'Enter' || !isPlaying) return;
    // Or this same key press would submit the form.
    event.preventDefault();
    input.focus();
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
