import type { Link } from '../facade/link.js';
import type { Transport } from '../replication/index.js';
import { PlayerTracks } from './player-tracks.js';
import type { Listed, PlayerData } from './protocol.js';
import type { Player, RoomEvent } from './room.js';
import type { TransportReason } from './transport-reason.js';

/** Another player of a server's game. All that comes from it comes by our link to the server. */
class ListedPlayer implements Player {
  readonly isServer = false;
  readonly tracks: PlayerTracks;

  constructor(
    readonly id: string,
    public data: PlayerData,
    public server: Player,
    emit: (event: RoomEvent) => void,
  ) {
    this.tracks = new PlayerTracks(this, emit);
  }

  /** Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Player';
  }

  get stream(): MediaStream {
    return this.tracks.stream;
  }

  get link(): Link {
    return this.server.link;
  }

  get transport(): Transport {
    return this.server.transport;
  }

  get transportReason(): TransportReason | undefined {
    return this.server.transportReason;
  }
}

/** A room's `players`, and the events that tell of each change to them. */
export class Roster {
  /** By id. */
  readonly players = new Map<string, Player & { data: PlayerData }>();
  /** By id, those whose voices a server forwards. They need not be listed. */
  readonly speakers = new Map<string, ListedPlayer>();

  constructor(readonly emit: (event: RoomEvent) => void) {}

  add(player: Player): void {
    this.players.set(player.id, player);
    this.emit({ type: 'playerJoined', player });
  }

  remove(player: Player): void {
    if (this.players.get(player.id) !== player) return;
    this.players.delete(player.id);
    this.emit({ type: 'playerLeft', player });
  }

  /** Takes a player's present data. One whom we do not know is listed by `server`, if there is one. */
  note({ id, data }: Listed, server?: Player): void {
    const player = this.players.get(id);
    if (!player) return server && this.add(new ListedPlayer(id, data, server, this.emit));
    if (server && player instanceof ListedPlayer) player.server = server;
    const previous = player.data;
    if (JSON.stringify(data) === JSON.stringify(previous)) return;
    player.data = data;
    this.emit({ type: 'data', player, previous });
  }

  unlist(id: string): void {
    this.#endVoice(id);
    const player = this.players.get(id);
    if (player instanceof ListedPlayer) this.remove(player);
  }

  /** Takes all the voices that `server` forwards now, by player id. */
  setVoices(tracks: ReadonlyMap<string, MediaStreamTrack>, server: Player): void {
    for (const id of [...this.speakers.keys()]) if (!tracks.has(id)) this.#endVoice(id);
    for (const [id, track] of tracks) {
      if (track.readyState === 'ended') continue;
      const known = this.speakers.get(id) ?? this.players.get(id);
      const player =
        known instanceof ListedPlayer ? known : new ListedPlayer(id, {}, server, this.emit);
      this.speakers.set(id, player);
      player.tracks.set([track]);
    }
  }

  /** Takes a server's whole list. */
  relist(listed: Listed[], server: Player | undefined): void {
    const ids = new Set(listed.map(({ id }) => id));
    for (const id of [...this.players.keys()]) if (!ids.has(id)) this.unlist(id);
    for (const each of listed) this.note(each, server);
  }

  #endVoice(id: string): void {
    const player = this.speakers.get(id);
    this.speakers.delete(id);
    for (const track of player?.tracks.all ?? []) track.stop();
    player?.tracks.set([]);
  }
}
