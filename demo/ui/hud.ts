import { otherProfiles, type Profile, type Team } from '../game/objects.js';
import type { Player } from '../game/player.js';
import { MAX_NAME_LENGTH, tidyName } from '../names.js';
import type { Room } from '../net/room.js';
import { remember, settings } from '../settings.js';
import { byId, element, setText } from './dom.js';
import { returnToPitch } from './focus.js';
import { warn } from './problems.js';

const COPIED_MS = 2000;
const STATUS_TEXT = {
  connecting: 'Joining the room…',
  online: 'Open this link in another tab, or send it to a friend.',
  offline: 'The server is out of reach. The game goes on, and others can join once it is back.',
  closed: 'You are no longer in the room. Reload the page to join again.',
};

/** The name and the invitation. */
export function setUpLobby(player: Player, room: Room): void {
  const name = byId<HTMLInputElement>('name');
  Object.assign(name, { value: player.profile.name, maxLength: MAX_NAME_LENGTH });
  name.oninput = () => {
    player.setProfile({ name: tidyName(name.value) || settings.name });
    remember('name', player.profile.name);
  };
  name.onchange = () => room.mesh?.setData({ name: player.profile.name }).catch(console.warn);
  name.onblur = () => (settings.name = name.value = player.profile.name);
  name.onkeydown = ({ key, isComposing }) =>
    void (key === 'Enter' && !isComposing && returnToPitch());

  const invite = byId<HTMLAnchorElement>('invite');
  invite.href = `?${new URLSearchParams({ room: settings.room })}`;
  invite.textContent = invite.href.replace(/^\w+:\/\//, '');
  byId<HTMLAnchorElement>('video-link').search = invite.search;
  // Only a secure context has a clipboard.
  byId('copy').hidden = !navigator.clipboard;
  byId('copy').onclick = () =>
    navigator.clipboard.writeText(invite.href).then(() => {
      setText('copy', 'Copied');
      setTimeout(() => setText('copy', 'Copy'), COPIED_MS);
    }, warn);
}

let shownRoster = '';

/** The score, our pickups, who is here, and how the room is doing. */
export function showStandings({ game, profile, score, pickups }: Player, room: Room): void {
  setText('status', STATUS_TEXT[game.closed ? 'closed' : room.status]);
  for (const team of ['blue', 'orange'] as const)
    setText(`score-${team}`, String(score.board.totals[team]));
  for (const power of ['speed', 'kick'] as const)
    byId(`power-${power}`).hidden = !pickups.has(power);

  const others = otherProfiles(game);
  const roster = JSON.stringify([profile, others]);
  if (roster === shownRoster) return;
  shownRoster = roster;
  const chip = ({ name, team, away }: Profile): HTMLElement =>
    element('li', away ? `${team} away` : team, tidyName(name));
  byId('players').replaceChildren(...[profile, ...others].map(chip));
}

export function celebrate(team: Team): void {
  byId('goal').className = team;
  byId('goal').animate({ opacity: [0, 1, 1, 1, 0], scale: [0.7, 1, 1, 1, 1.1] }, 1600);
}
