import { badValue, GameStateError } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import type { NodeGame } from '../node/node-game.js';
import type { NodeLink } from '../node/node-link.js';
import type { NetworkConditions } from '../protocol/messages.js';
import { checkLabels, type Labels, type RoomInfo } from '../room/listing.js';
import { copyData } from '../room/own-data.js';
import { SERVER_ID, type PlayerData } from '../room/protocol.js';
import { RoomEntry } from '../server/finding/room-entry.js';
import type { Farewell, PlayerLink } from '../server/game/player-link.js';
import { GOODBYE_MS } from '../server/game/seating.js';
import type { ServerGame, ServerGameOptions } from '../server/game/server-game.js';
import { checkConditions } from '../session/publishing.js';
import type { Session } from '../session/session.js';
import { VirtualNetwork } from './virtual-network.js';

/** How long a promise is waited for, on the room's clock. */
const PATIENCE_MS = 600_000;

/** With `game`, it also takes the options that `serveRooms` has for a game. */
export interface TestRoomOptions<D extends TypeDefinition = never> extends ServerGameOptions<D> {
  /** The function that `serveRooms` is given. Without it, the players form a mesh. */
  game?: (game: ServerGame<D>) => unknown;
  /** The room's name. Default `'test'`. */
  name?: string;
  /** What `game.labels` starts as. Default none. */
  labels?: Labels;
  /** What `game.maxPlayers` is. Default 100. */
  maxPlayers?: number;
  /** Of each player's link, in each direction. By default it is perfect. */
  network?: NetworkConditions;
  /** The same seed loses the same packets. It does not seed `Math.random`. Default 1. */
  seed?: number;
}

/** One player of a test room, in place of a page. */
export interface TestPlayer<D extends TypeDefinition = never> {
  /** Its `peer.id` in the other games. */
  readonly id: string;
  /** What `room.game` is in a page. */
  readonly game: Session<D>;
  /** Why the server has sent it away, if it has. */
  readonly dismissal: GameStateError | undefined;
  /** Changes its link. `{ loss: 1 }` is an outage. */
  simulate(conditions: NetworkConditions): void;
  /** Says goodbye and leaves, as `room.leave()` does in a page. */
  leave(): void;
}

/** A room with no socket, whose time passes only in `run`. */
export interface TestRoom<D extends TypeDefinition = never> {
  /** The server's game. Reading it throws in a mesh. */
  readonly game: ServerGame<D>;
  /** The room as a list would give it. */
  readonly info: RoomInfo;
  /**
   * Adds a player, who connects as the room runs. With the id of one who is there, that one has
   * reloaded. No `admit` hook is asked.
   */
  join(player?: {
    /** By default `'player 1'`, `'player 2'` and so on. */
    id?: string;
    /** As a page gives it to `joinRoom`. Default `{}`. */
    data?: PlayerData;
  }): TestPlayer<D>;
  /** Lets time pass. It rejects with any error of a game that has no `error` listener. */
  run(ms: number): Promise<void>;
  /** Lets time pass until the promise has settled, for up to ten minutes, and gives its result. */
  run<Result>(promise: PromiseLike<Result>): Promise<Result>;
  /** Calls `action` at this interval, as a page's frames would. Returns a function that stops that. */
  every(ms: number, action: () => void): () => void;
  /** Ends the room as a server that stops would, and waits until it has saved. */
  close(): Promise<void>;
}

interface Visitor {
  readonly id: string;
  readonly game: NodeGame;
  network: NetworkConditions;
  dismissal?: GameStateError;
  /** In a server's room. */
  link?: NodeLink;
}

class Room implements TestRoom {
  readonly #network: VirtualNetwork;
  readonly #entry: RoomEntry;
  readonly #server?: ServerGame;
  /** By id. */
  readonly #visitors = new Map<string, Visitor>();
  #joinCount = 0;

  constructor(readonly options: TestRoomOptions) {
    const { name = 'test', labels = {}, maxPlayers = 100, seed = 1, network = {} } = options;
    checkConditions(network);
    this.#network = new VirtualNetwork(seed);
    const spec = { labels: checkLabels('labels', labels), isListed: false, isNameRandom: false };
    this.#entry = new RoomEntry(name, spec, maxPlayers);
    this.#server = options.game && this.#network.createServerGame(this.#entry, options);
  }

  get game(): ServerGame {
    if (this.#server) return this.#server;
    throw badValue('game', 'given to createTestRoom, for a room with a server', undefined);
  }

  get info(): RoomInfo {
    return { ...this.#entry.info, players: this.#visitors.size };
  }

  async start(): Promise<void> {
    const server = this.#server;
    if (!server) return;
    let setUp: Promise<unknown> | undefined;
    await this.#network.clock.run(
      0,
      () => false,
      () => {
        setUp = server.setUp(this.options.game!);
        setUp.catch(() => undefined);
      },
    );
    await this.run(setUp!);
    server.ticker.start();
  }

  join({
    id = `player ${++this.#joinCount}`,
    data = {},
  }: { id?: string; data?: PlayerData } = {}): TestPlayer {
    const former = this.#visitors.get(id);
    if (this.#server?.isEnding) throw new GameStateError('closed', 'The room has ended');
    if (!former && this.#entry.isLocked)
      throw new GameStateError('room-locked', 'The room takes no new players');
    if (!former && this.#visitors.size >= this.#entry.maxPlayers)
      throw new GameStateError('room-full', 'The room is full');
    void former?.game.close();

    const { types, precision, dialect, timeoutMs, network = {} } = this.options;
    const game = this.#network.createPlayerGame({ types, precision, dialect, timeoutMs });
    const visitor: Visitor = { id, game, network };
    this.#visitors.set(id, visitor);
    if (this.#server) this.#seat(visitor, copyData(data), this.#server);
    else
      for (const other of this.#visitors.values())
        if (other !== visitor) this.#pair(visitor, other);
    return {
      id,
      game,
      get dismissal() {
        return visitor.dismissal;
      },
      simulate: (conditions) => void (visitor.network = checkConditions(conditions)),
      leave: () => void game.close().then(() => this.#part(visitor)),
    };
  }

  run(ms: number): Promise<void>;
  run<Result>(promise: PromiseLike<Result>): Promise<Result>;
  async run(until: number | PromiseLike<unknown>): Promise<unknown> {
    const { clock, failures } = this.#network;
    let isSettled = false;
    const settle = (): boolean => (isSettled = true);
    if (typeof until === 'object') until.then(settle, settle);
    const ms = typeof until === 'object' ? PATIENCE_MS : checkMs(until);
    await clock.run(ms, () => isSettled || failures.length > 0);
    if (failures.length) throw failures.splice(0)[0];
    if (typeof until !== 'object') return undefined;
    if (isSettled) return until;
    throw new GameStateError(
      'timeout',
      "The promise has not settled in ten minutes of the room's time",
    );
  }

  every(ms: number, action: () => void): () => void {
    const { clock } = this.#network;
    const ring = (): void => {
      cancel = clock.schedule(ring, Math.max(1, ms));
      action();
    };
    let cancel = clock.schedule(ring, Math.max(1, checkMs(ms)));
    return () => cancel();
  }

  async close(): Promise<void> {
    const closings = Array.from(this.#visitors.values(), ({ game }) => game.close());
    await this.run(Promise.all(closings));
    await this.#network.clock.run(
      0,
      () => false,
      () => this.#server?.endRoom(),
    );
    await this.run(Promise.resolve(this.#server?.saves.pending()));
  }

  #seat(visitor: Visitor, data: PlayerData, server: ServerGame): void {
    const { id, game } = visitor;
    const seat: PlayerLink =
      server.links.get(id) ??
      server.addPlayer({
        id,
        data,
        transport: 'rtp',
        transportReason: undefined,
        advance: () => undefined,
        send: (packet) => {
          const { network, link } = this.#visitors.get(id)!;
          this.#network.carry(packet, [network], (copy) => link!.receiveDirect(copy));
        },
        vacate: (farewell) => this.#dismiss(this.#visitors.get(id)!, farewell),
      });
    game.server = SERVER_ID;
    game.takeSeat(SERVER_ID, server.timeoutMs + server.seating.seatMs);
    visitor.link = connect(game, SERVER_ID, (packet) =>
      this.#network.carry(packet, [visitor.network], (copy) => server.receivePacket(seat, copy)),
    );
  }

  #pair(first: Visitor, second: Visitor): void {
    const links = [first, second].map(({ game }, at): NodeLink =>
      connect(game, [second, first][at]!.id, (packet) =>
        this.#network.carry(packet, [first.network, second.network], (copy) =>
          links[1 - at]!.receiveDirect(copy),
        ),
      ),
    );
  }

  #dismiss(visitor: Visitor, farewell: Farewell | undefined): void {
    this.#visitors.delete(visitor.id);
    if (farewell) visitor.dismissal = new GameStateError(farewell.code, farewell.message);
    // The server's last messages are still on their way.
    this.#network.clock.schedule(() => void visitor.game.close(), GOODBYE_MS);
  }

  #part(visitor: Visitor): void {
    if (this.#visitors.get(visitor.id) !== visitor) return;
    const seat = this.#server?.links.get(visitor.id);
    if (seat) seat.leavesAt = this.#network.clock.now() + GOODBYE_MS;
    else this.#visitors.delete(visitor.id);
  }
}

function checkMs(ms: number): number {
  if (Number.isFinite(ms) && ms >= 0) return ms;
  throw badValue('ms', 'a number of milliseconds', ms);
}

function connect(game: NodeGame, peer: string, send: (packet: Uint8Array) => void): NodeLink {
  const link = game.openLink({ options: { peer } });
  link.connection = { transport: 'rtp', send, advance: () => undefined };
  return link;
}

/** Runs a game's own function with players, a virtual clock and a lossy link. It resolves once that function has. */
export async function createTestRoom<D extends TypeDefinition = never>(
  options: TestRoomOptions<D> = {},
): Promise<TestRoom<D>> {
  const room = new Room(options as unknown as TestRoomOptions);
  await room.start();
  return room as unknown as TestRoom<D>;
}
