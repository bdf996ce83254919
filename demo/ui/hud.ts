import { MAX_NAME_LENGTH, otherProfiles, type Profile, type Team } from '../game/objects.js';
import type { Player } from '../game/player.js';
import type { Room } from '../net/room.js';
import { remember, settings } from '../settings.js';
import { byId, element, setText, warn } from './dom.js';

const STATUS_TEXT = {
  connecting: 'Joining the room…',
  online: 'Open this link in another tab, or send it to a friend.',
  offline: 'The server is out of reach. The game goes on, and others can join once it is back.',
};

/** The name, the invitation and the voice switch. */
export function setUpLobby(player: Player, room: Room): void {
  const name = byId<HTMLInputElement>('name');
  Object.assign(name, { value: player.profile.name, maxLength: MAX_NAME_LENGTH });
  name.oninput = () => {
    // Half of a surrogate pair, left by the length limit, has no UTF-8.
    player.setProfile({ name: name.value.replace(/\p{Surrogate}/gu, '') });
    remember('name', player.profile.name);
  };

  const invite = byId<HTMLAnchorElement>('invite');
  invite.href = `?room=${settings.room}`;
  invite.textContent = invite.href.replace(/^\w+:\/\//, '');
  // Only a secure context has a clipboard.
  byId('copy').hidden = !navigator.clipboard;
  byId('copy').onclick = () =>
    navigator.clipboard.writeText(invite.href).then(() => setText('copy', 'Copied'), warn);

  const voice = byId<HTMLInputElement>('voice');
  let microphone: MediaStreamTrack | null = null;
  const switchVoice = async (): Promise<void> => {
    if (!navigator.mediaDevices) throw new Error('Voice needs HTTPS or localhost.');
    const stream = voice.checked && (await navigator.mediaDevices.getUserMedia({ audio: true }));
    microphone?.stop();
    microphone = stream ? stream.getAudioTracks()[0]! : null;
    // It may have been switched off while the browser was asking.
    if (!voice.checked) microphone?.stop();
    await room.setVoice(voice.checked ? microphone : null);
  };
  voice.onchange = () =>
    switchVoice().catch((error: unknown) => {
      voice.checked = false;
      warn(error);
    });
}

let shownRoster = '';

/** The score, who is here, and how the room is doing. */
export function showStandings({ game, profile, ball }: Player, room: Room): void {
  setText('status', STATUS_TEXT[room.status]);
  for (const team of ['blue', 'orange'] as const) {
    if (ball.state[team] === Number(byId(`score-${team}`).textContent) + 1) celebrate(team);
    setText(`score-${team}`, String(ball.state[team]));
  }

  const others = otherProfiles(game);
  const roster = JSON.stringify([profile, others]);
  if (roster === shownRoster) return;
  shownRoster = roster;
  const chip = ({ name, team, away }: Profile): HTMLElement =>
    element('li', away ? `${team} away` : team, name.slice(0, MAX_NAME_LENGTH));
  byId('players').replaceChildren(...[profile, ...others].map(chip));
}

function celebrate(team: Team): void {
  byId('goal').className = team;
  byId('goal').animate({ opacity: [0, 1, 1, 1, 0], scale: [0.7, 1, 1, 1, 1.1] }, 1600);
}
