import { randomBytes } from 'node:crypto';
import { attempt, GameStateError } from '../../codec/error.js';
import { Close, SERVER_ID, type Presence } from '../../room/protocol.js';
import type { Ending } from '../client.js';
import type { EndListener } from '../finding/own-rooms.js';
import type { RoomEntry } from '../finding/room-entry.js';
import type { PlayerTransport } from '../metrics.js';
import { ServerRoom, type Member, type RoomSettings } from '../room.js';
import type { UdpPort } from '../webrtc/udp-port.js';
import type { Farewell } from './player-link.js';
import { Seat } from './seat.js';
import { ServerGame, type ServerGameOptions } from './server-game.js';

export interface GameRoomSettings {
  udp: UdpPort | undefined;
  options: ServerGameOptions;
  setUp(game: ServerGame): unknown;
  /** By the visit of each page that was removed, what it is told if it had no socket then and comes back. */
  farewells: Map<string, Farewell>;
  /** By the room's name, the games that have ended and are still saving. None of these rejects. */
  saving: Map<string, Promise<unknown>>;
}

/** A page has only the server to talk to, so all can have the same. */
const PLAYER_ADDRESS = 1;
const MAX_FAREWELLS = 10_000;
const NOT_STARTED: Farewell = { code: 'closed', message: "The room's game failed to start" };

/** A room in which the server runs the game, and is each player's only peer. */
export class GameRoom extends ServerRoom {
  readonly #game: ServerGame;
  /** By id. */
  readonly #seats = new Map<string, Seat>();
  readonly #gameId = randomBytes(8).toString('hex');
  #state: 'new' | 'starting' | 'running' = 'new';

  constructor(
    entry: RoomEntry,
    settings: RoomSettings,
    readonly gameSettings: GameRoomSettings,
    onEnd: EndListener,
  ) {
    super(entry, settings);
    this.#game = new ServerGame(entry, gameSettings.options, settings.metrics);
    this.#game.onEnd = () => {
      this.#holdName();
      onEnd(gameSettings.saving.get(entry.name));
    };
  }

  get playerCount(): number {
    return this.#seats.size;
  }

  get placeCount(): number {
    return this.#seats.size;
  }

  get transports(): PlayerTransport[] {
    return Array.from(this.#seats.values(), ({ transport }) => transport);
  }

  protected get keepsPlaces(): boolean {
    return true;
  }

  knows(id: string): boolean {
    return this.#seats.get(id)?.player.leavesAt === Infinity;
  }

  hasDismissed(visit: string): boolean {
    return this.gameSettings.farewells.has(visit);
  }

  override drain(): void {
    if (this.#state === 'running') this.#game.noteDrain();
  }

  override measure(): void {
    for (const { player } of this.#seats.values())
      if (player.isConnected) this.settings.metrics?.noteLink(player.stats());
  }

  override add(member: Member): void {
    const farewell = this.gameSettings.farewells.get(member.presence.visit);
    try {
      if (!farewell) return super.add(member);
      member.client.send({ type: 'dismissed', ...farewell });
      member.client.close(Close.stale);
    } finally {
      // The one for whom it was made did not get in.
      if (this.#state === 'new') this.close();
    }
  }

  close(): void {
    this.#game.endRoom();
  }

  protected checkRoomFor({ presence: { id }, takesPackets }: Member): void {
    const { maxPlayers } = this.entry;
    if (!takesPackets && !this.gameSettings.udp) {
      const message = 'This server has no UDP, and the page is too old to play without. Reload it';
      throw new GameStateError('unsupported-version', message);
    }
    if (id === SERVER_ID || id === 'self')
      throw new GameStateError('join-refused', `The id "${id}" is the server's own`);
    if (this.#seats.has(id) || this.#seats.size < maxPlayers) return;
    throw new GameStateError('room-full', `The room is full: its limit is ${maxPlayers} players`);
  }

  protected handleJoin(member: Member): void {
    const seat = this.#seatOf(member.presence);
    if (member.takesPackets) member.presence.address = PLAYER_ADDRESS;
    const seatMs = this.#game.timeoutMs + this.#game.seating.seatMs;
    const others = [...this.#seats.values()].filter((other) => other !== seat);
    const listed = this.#listsPlayers ? others.map(({ id, data }) => ({ id, data })) : undefined;
    this.welcome(member, [{ ...seat.occupy(member), game: this.#gameId, seatMs }], listed);
    this.handleData(member);
    if (this.#state === 'running') this.#call(seat);
    else if (this.#state === 'new') this.#start();
  }

  protected handleSignal({ presence, client }: Member, to: string, signal: string): void {
    if (to !== SERVER_ID) return;
    this.#game.run(() =>
      attempt(
        () => this.#seats.get(presence.id)?.paths?.caller?.handleSignal(signal),
        (error) => client.refuse(error),
      ),
    );
  }

  protected handleFrame({ presence }: Member, _to: number, frame: Uint8Array): boolean {
    const seat = this.#seats.get(presence.id);
    const paths = seat?.isCalled && seat.paths;
    if (paths) paths.handleFrame(frame);
    return !!paths;
  }

  protected handleData({ presence: { id, data } }: Member): void {
    const seat = this.#seats.get(id);
    if (!seat) return;
    const isNews = JSON.stringify(data) !== JSON.stringify(seat.data);
    seat.data = data;
    if (this.#listsPlayers) this.announce(seat);
    if (isNews) this.#game.run(() => this.#game.noteData(seat.player));
  }

  protected handleEnd({ presence }: Member, how: Ending): void {
    this.#seats.get(presence.id)?.noteSocketEnd(how);
  }

  get #listsPlayers(): boolean {
    return !!(this.gameSettings.options.listPlayers ?? this.#game.voice);
  }

  #seatOf(presence: Presence): Seat {
    const known = this.#seats.get(presence.id);
    if (known?.player.leavesAt === Infinity) return known;
    // One who left on purpose, and is back already, is a new player. The room stays open in between.
    if (known) this.#game.seating.remove(known.player, 'goodbye');
    const seat = new Seat(presence, {
      game: this.#game,
      udp: this.gameSettings.udp,
      limits: this.settings.limits,
      metrics: this.settings.metrics,
      onVacant: (each, farewell) => this.#vacate(each, farewell),
    });
    this.#seats.set(seat.id, seat);
    return seat;
  }

  #vacate({ id, paths }: Seat, farewell: Farewell | undefined): void {
    const { farewells } = this.gameSettings;
    this.#seats.delete(id);
    this.entry.noteChange();
    if (this.#listsPlayers && !this.#game.isEnding)
      for (const { client } of this.members.values()) client.send({ type: 'unlisted', id });
    if (!farewell || !paths) return;
    farewells.set(paths.pageVisit, farewell);
    if (farewells.size > MAX_FAREWELLS) farewells.delete(farewells.keys().next().value!);
  }

  /** One who has just left joins again only when its `leave` listeners have saved. */
  #call(seat: Seat): void {
    const game = this.#game;
    game.run(() => {
      if (!seat.isCalled) game.seating.deliver();
      if (this.#seats.get(seat.id) !== seat) return;
      const saved = game.saves.pending(seat.id);
      if (saved) return void saved.then(() => this.#call(seat));
      seat.isCalled = true;
      seat.paths?.resume();
    });
  }

  /** The room's next game is not set up until this one has saved, and any before it. */
  #holdName(): void {
    const { saving } = this.gameSettings;
    const { name, saves } = this.#game;
    const own = saves.pending();
    if (!own) return;
    const all = Promise.all([saving.get(name), own]).then(() => {
      if (saving.get(name) === all) saving.delete(name);
    });
    saving.set(name, all);
  }

  /** No one is called until the game is set up, so that it misses no `join`. */
  #start(): void {
    const game = this.#game;
    const start = async (): Promise<void> => {
      const saved = this.gameSettings.saving.get(game.name);
      if (saved) await saved;
      if (game.isEnding) return;
      try {
        await game.setUp(this.gameSettings.setUp);
      } catch (cause) {
        // A save that could not be loaded has ended the room, and been reported.
        if ((cause as GameStateError)?.code === 'store-failed' && game.isEnding) return;
        game.reportThrown('The game function', cause);
        game.endRoom(NOT_STARTED);
      }
      if (game.isEnding) return;
      this.#state = 'running';
      game.ticker.start();
      for (const seat of this.#seats.values()) this.#call(seat);
      if (this.entry.isDraining) game.noteDrain();
    };
    this.#state = 'starting';
    game.run(() => void start());
  }
}
