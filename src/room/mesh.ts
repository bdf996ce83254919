import { GameStateError, textOf } from '../codec/error.js';
import type { Platform, RoomGame, RoomLink, RoomLinkSettings } from './platform.js';
import type { FromServer, Presence, Welcome } from './protocol.js';
import { RemotePlayer, type PlayerContext } from './remote-player.js';
import type { JoinOptions, Player, RoomEvent } from './room.js';
import { Roster } from './roster.js';
import type { Signalling } from './signalling.js';

/** A player's goodbye and last messages take another path than the server's word that it has left. */
const GOODBYE_MS = 500;

/** Keeps a link to each player whom the server names, and with each who still plays without it. */
export class Mesh implements PlayerContext {
  readonly players = new Map<string, RemotePlayer>();
  /** Those, and the others of a server's game. */
  readonly roster: Roster;
  readonly tracks = new Set<MediaStreamTrack>();
  readonly configuration: RTCConfiguration;
  self: Presence;
  relayBitrate?: number;
  readonly #leftAt = new WeakMap<RemotePlayer, number>();
  /** By id, those for whom no connection could be made yet. */
  readonly #unmet = new Map<string, Presence>();
  #callCount = 0;

  constructor(
    readonly game: RoomGame,
    readonly platform: Platform,
    readonly signalling: Signalling,
    readonly options: JoinOptions,
    readonly emit: (event: RoomEvent) => void,
  ) {
    this.self = { id: '', visit: '', data: {} };
    this.roster = new Roster(emit);
    this.configuration = configurationOf(options);
    game.on('leave', ({ peer, reason }) => {
      const player = this.players.get(peer.id);
      // The server is not there to say so. If it names the player again, we meet anew.
      if (player && reason === 'goodbye' && !signalling.isOnline) player.presence = 'left';
      // Later, so that the app still finds the player when it hears of this.
      setTimeout(() => this.#removeAbsent());
    });
  }

  nextCallNumber(): number {
    return ++this.#callCount;
  }

  openLink(player: Player, settings: Omit<RoomLinkSettings, 'options'>): RoomLink {
    const { maxBitrate, interest } = this.options;
    const options: RoomLinkSettings['options'] = {
      peer: player.id,
      maxBitrate,
      interest: interest && ((object) => interest(object, player)),
    };
    return this.platform.openLink(this.game, { ...settings, options });
  }

  handle(message: FromServer): void {
    switch (message.type) {
      case 'welcome':
        return this.#welcome(message);
      case 'joined':
        return this.#meet(message.player);
      case 'left':
      case 'dropped':
        return this.#part(message.id, message.type);
      case 'player':
        return this.roster.note(message, this.#server);
      case 'unlisted':
        return this.roster.unlist(message.id);
      case 'signal':
        return this.players.get(message.from)?.handleSignal(message.signal);
      case 'iceServers':
        return this.#setIceServers(message.iceServers);
    }
  }

  handleFrame(from: number, frame: Uint8Array<ArrayBuffer>): void {
    for (const { address, link } of this.players.values())
      if (address === from) return link.receiveFrame(frame);
  }

  /** Our socket is gone. */
  suspend(): void {
    for (const player of this.players.values()) player.suspend();
  }

  updateTracks(): void {
    for (const player of this.players.values()) player.updateTracks();
  }

  /** To be called now and then. */
  check(): void {
    // A track raises no event when the app stops it.
    const ended = [...this.tracks].filter(({ readyState }) => readyState === 'ended');
    for (const track of ended) this.tracks.delete(track);
    if (ended.length) this.updateTracks();
    this.#removeAbsent();
    for (const presence of this.#unmet.values()) this.#meet(presence);
    for (const player of this.players.values()) void player.check();
  }

  async close(): Promise<void> {
    const players = [...this.players.values()];
    this.players.clear();
    this.roster.players.clear();
    this.tracks.clear();
    await Promise.all(players.map((player) => player.close()));
  }

  get #server(): RemotePlayer | undefined {
    return this.players.get(this.game.server!);
  }

  #welcome({ self, others, iceServers, relayBitrate, listed = [] }: Welcome): void {
    // To the others, a new id is a new player.
    if (self.id !== this.self.id) for (const each of this.players.values()) this.#remove(each);
    this.self = self;
    this.relayBitrate = relayBitrate;
    this.#setIceServers(iceServers);
    // After a restart, the server knows only those who have come back so far.
    for (const player of this.players.values())
      if (player.presence === 'online') player.presence = 'dropped';
    this.#unmet.clear();
    for (const presence of others) this.#meet(presence);
    this.roster.relist(listed, this.#server);
  }

  #meet(presence: Presence): void {
    const known = this.players.get(presence.id);
    if (known) this.#leftAt.delete(known);
    if (known?.visit === presence.visit) {
      known.resume(presence);
      return this.roster.note(presence);
    }
    if (known) this.#remove(known);
    // A listener for the end of its tracks may have left the room.
    if (this.game.closed) return;
    const { id } = presence;
    if (presence.isServer) this.game.takeSeat(id, presence.seatMs);
    try {
      const player = new RemotePlayer(presence, this);
      this.players.set(id, player);
      this.#unmet.delete(id);
      this.roster.add(player);
    } catch (cause) {
      // The app's `interest` threw, a TURN address is wrong, or the page has too many connections.
      const isNews = !this.#unmet.has(id);
      this.#unmet.set(id, presence);
      const message = `Player ${JSON.stringify(id)} cannot be called: ${textOf(cause)}`;
      const error = new GameStateError('peer-unreachable', message, { cause });
      if (isNews) this.emit({ type: 'error', error });
    }
  }

  #part(id: string, presence: 'left' | 'dropped'): void {
    this.#unmet.delete(id);
    const player = this.players.get(id);
    if (!player) return;
    player.presence = presence;
    player.suspend();
    if (presence === 'left') this.#leftAt.set(player, performance.now());
    this.#removeAbsent();
  }

  /** Whatever the server says or fails to say, a player stays for as long as its game is heard. */
  #removeAbsent(): void {
    for (const player of this.players.values()) {
      if (player.presence === 'online') continue;
      const sinceLeftMs = performance.now() - (this.#leftAt.get(player) ?? Infinity);
      if (!this.game.peers.has(player.id)) this.#remove(player);
      // This makes its peer leave, which brings us back here.
      else if (sinceLeftMs > GOODBYE_MS) void player.link.close();
    }
  }

  #remove(player: RemotePlayer): void {
    this.players.delete(player.id);
    void player.close();
    this.roster.remove(player);
  }

  #setIceServers(fromServer: RTCIceServer[]): void {
    this.configuration.iceServers = [...(this.options.iceServers ?? []), ...fromServer];
  }
}

export function configurationOf(options: JoinOptions): RTCConfiguration {
  const { iceServers = [], iceTransportPolicy = 'all' } = options;
  return { iceServers, iceTransportPolicy, bundlePolicy: 'max-bundle' };
}
