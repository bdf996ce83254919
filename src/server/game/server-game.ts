import { badValue, type GameStateError } from '../../codec/error.js';
import type { AnyObject } from '../../codec/layout.js';
import type { TypeDefinition } from '../../codec/type-definition.js';
import { FanOut, Replica, type OutgoingMessage, type Transport } from '../../replication/index.js';
import type { PublishSettings } from '../../common/publish-settings.js';
import type { Labels } from '../../room/listing.js';
import type { PlayerData } from '../../room/protocol.js';
import type { TransportReason } from '../../room/transport-reason.js';
import { closedError } from '../../session/event-hub.js';
import type { EventTimes } from '../../session/events.js';
import type { Handle, Slot } from '../../session/outgoing-state.js';
import { PeerState, type Peer } from '../../session/peer.js';
import { checkMaxBitrate, checkRange } from '../../session/publishing.js';
import { Session, type SessionOptions } from '../../session/session.js';
import { Ticker, type TickEvent } from '../../session/ticker.js';
import type { ClaimCheck, Referee } from '../../world/referee.js';
import type { Registry } from '../../world/registry.js';
import type { SharedWorld } from '../../world/shared-world.js';
import type { Keeper, Store } from '../../world/store.js';
import { RoomEntry, type RoomChanges } from '../finding/room-entry.js';
import type { Metrics } from '../metrics.js';
import { WorldKeeper, type KeptGame } from '../store/world-keeper.js';
import { GameVoice, type VoiceHost } from './game-voice.js';
import { guardListener, type Listener } from './guard-listener.js';
import { Interest } from './interest.js';
import { runIsolated } from './isolation.js';
import { ruleOf, type InterestFunction } from './nearby.js';
import { Overruns } from './overruns.js';
import { Pacer } from './pacer.js';
import { PlayerLink, type Farewell, type SeatedPlayer, type SeatEnds } from './player-link.js';
import { RoomLog, thrownBy } from './room-log.js';
import { Saves } from './saves.js';
import { Seating } from './seating.js';
import { WorldReferee, type RefereedGame } from './world-referee.js';

/** The options of a page's game, and those of a server's. */
export interface ServerGameOptions<D extends TypeDefinition = never> extends SessionOptions<D> {
  /** `tick` events in a second, from 1 to 240. Default 20. */
  tickRate?: number;
  /** How long a player keeps its seat after its `drop` event, up to an hour. Default 10,000. */
  seatMs?: number;
  /** The most that state may take to each player, in bits per second. Default 1,000,000. */
  maxBitrate?: number;
  /** Gives each page the other players' ids and data, in `room.players`. Default false, or with `voice` true. */
  listPlayers?: boolean;
  /**
   * Forwards the players' microphones, as Opus that is neither decoded nor mixed. Default false.
   */
  voice?:
    | boolean
    | {
        /** How many of the loudest voices each player hears, from 1 to 8. Default 4. */
        maxVoices?: number;
      };
}

/**
 * What only a server's game tells of. `on`, `waitFor` and `events()` all deliver these, and a
 * stream that falls far behind keeps its newest 64 ticks.
 */
export type ServerEvent<D extends TypeDefinition = never> =
  | TickEvent
  | {
      /** A player has been silent for `timeoutMs`, or its page has closed or reloaded. */
      type: 'drop';
      /** It stays in `peers`, and keeps its seat for `seatMs`. */
      peer: Peer<D>;
    }
  | {
      /** A player who had dropped is back. */
      type: 'return';
      /** The same object as before the drop. */
      peer: Peer<D>;
    }
  | {
      /** A player's data has changed. */
      type: 'data';
      /** Whose data it is. */
      peer: Peer<D>;
      /** All of its new data, as the `admit` hook has passed it. */
      data: PlayerData;
    }
  | {
      /** A player is not on RTP when it has joined, or its transport or the reason has changed. */
      type: 'transport';
      /** Whose transport it is. */
      peer: Peer<D>;
      /** What its packets travel in now. */
      transport: Transport;
      /** Why that is not RTP. */
      reason: TransportReason | undefined;
    }
  | {
      /** The server takes no new rooms, and stops when its rooms have ended, or at its deadline. */
      type: 'drain';
    }
  | {
      /** The last event, when everyone has left. Stop your timers here. */
      type: 'close';
    };

/** A server's own event as its game tells of it, with the fields that every other event has. */
export type TimedServerEvent<D extends TypeDefinition = never> = ServerEvent<D> &
  EventTimes & {
    /** The player that it concerns, if there is one. */
    peer?: Peer<D>;
  };

const SERVER_EVENTS = ['tick', 'drop', 'return', 'data', 'transport', 'drain', 'close'];
const MAX_REASON_LENGTH = 1000;

/** The game of one room, on the server. Each player is one of its peers. */
export class ServerGame<D extends TypeDefinition = never> extends Session<D, TimedServerEvent<D>> {
  /** The room's name. It is text from a player. */
  readonly name: string;
  /** @internal */
  readonly ticker: Ticker;
  /** @internal */
  readonly seating: Seating;
  /** @internal */
  readonly interest: Interest;
  /** @internal */
  readonly saves = new Saves((error) => this.report(error));
  /** @internal */
  readonly voice?: GameVoice;
  readonly #entry: RoomEntry;
  readonly #replica: Replica;
  readonly #maxBitrate: number;
  readonly #roomLog: RoomLog;
  /** A message names the state that it follows. So those of a `join` listener wait until we know what is hidden. */
  #heldMessages: OutgoingMessage[] = [];
  readonly #pacer: Pacer;
  #loaded?: Promise<void>;
  #linkCount = 0;
  #isEnding = false;
  #hasFinished = false;

  /** @internal With only a name, it is a room that no one can find. */
  constructor(room: RoomEntry | string, options: ServerGameOptions<D>, metrics?: Metrics) {
    super(options);
    const spec = { labels: {}, isListed: false, isNameRandom: false };
    this.#entry = typeof room === 'string' ? new RoomEntry(room, spec, Infinity) : room;
    const { name } = this.#entry;
    const { tickRate = 20, seatMs = 10_000 } = options;
    const { catalog, dialect } = this;
    this.name = name;
    this.#roomLog = new RoomLog(name, () => this.now());
    this.server = 'self';
    this.eventTypes.push(...SERVER_EVENTS);
    this.#maxBitrate = checkMaxBitrate(options.maxBitrate);
    this.seating = new Seating(this as unknown as Session, checkRange('seatMs', seatMs, 0, 3.6e6), {
      joined: (player) => {
        if (this.links.get(player.id) === player) {
          this.interest.addPlayer(player.link, player.peer!);
          player.startServing(this.now());
        }
        for (const outgoing of this.#heldMessages.splice(0)) this.sendMessage(outgoing);
        this.#pacer.stir(player);
      },
      presence: (type, { peer }) => this.#tell({ type, peer: peer as unknown as Peer }),
      transport: ({ peer, transport, transportReason: reason }) =>
        this.#tell({ type: 'transport', peer: peer as unknown as Peer, transport, reason }),
      removed: ({ id }) => this.interest.removePlayer(id),
      empty: () => this.#finish(),
    });
    this.#replica = new Replica(
      {
        instance: this.random32() || 1,
        catalog,
        dialect,
        timeoutMs: Infinity,
        numbersByLink: true,
        fanOut: new FanOut(),
      },
      (event) => this.seating.events.push(event),
    );
    this.interest = new Interest(this, this.#replica);
    this.#replica.messages.hasSeat = () => true;
    this.#pacer = new Pacer(this, this.#replica, this.seating);
    this.ticker = new Ticker(this, checkRange('tickRate', tickRate, 1, 240));
    const overruns = new Overruns(tickRate);
    this.ticker.onSkip = (count, tickMs) => {
      if (metrics) metrics.skippedTicks += count;
      const error = overruns.noteSkip(count, tickMs, this.now());
      if (error) this.report(error);
    };
    this.ticker.onTick = metrics && ((tickMs) => metrics.tickSeconds.observe(tickMs / 1000));
    this.ticker.phases.game.add((tick) => this.#tell(tick));
    this.ticker.phases.outputs.add((tick) => this.interest.tick(tick));
    this.ticker.phases.sending.add((tick) => this.interest.sendFar(tick));
    this.ticker.phases.sending.add(({ time }) => this.#pacer.noteTick(time));
    this.voice = GameVoice.open(this as unknown as VoiceHost, options.voice);
  }

  /** Everyone who has a seat, by id. Each is here from its `join` event until after its `leave`. */
  get players(): ReadonlyMap<string, SeatedPlayer> {
    return this.seating.players;
  }

  /** What the room is found by. They may be text from a player. */
  get labels(): Labels {
    return this.#entry.labels;
  }

  /** How many seats the room has. A player who has dropped still takes one. */
  get maxPlayers(): number {
    return this.#entry.maxPlayers;
  }

  /** @internal */
  get links(): ReadonlyMap<string, PlayerLink> {
    return this.seating.links;
  }

  /** @internal */
  protected override listen(type: string, listener: (event: never) => unknown): () => void {
    // What an error listener throws must not come back to it, which would never end.
    const report =
      type === 'error'
        ? (cause: unknown): void => this.#roomLog.write(thrownBy("An 'error' listener", cause))
        : (cause: unknown): void => this.reportThrown(`A '${type}' listener`, cause);
    return super.listen(type, guardListener(type, listener as Listener, report, this.saves));
  }

  /**
   * Sends each player only the objects, shared ones too, for which `interest` is true. It is asked at
   * each `publish`, and about every object four times a second. If it throws, the object is hidden.
   * `nearby` makes one that is far cheaper in a large world.
   */
  setInterest(interest: InterestFunction<D> | undefined): void {
    if (interest !== undefined && typeof interest !== 'function')
      throw badValue('interest', 'a function', interest);
    this.interest.set(interest && ruleOf(interest as unknown as InterestFunction));
    this.#pacer.stir();
  }

  /**
   * With `voice`, sends a speaker's voice only to the listeners for whom `interest` is true. It is asked
   * about every packet, so a change holds at once. If it throws, nothing is sent. By default all hear all.
   */
  setVoiceInterest(interest: ((speaker: Peer<D>, listener: Peer<D>) => boolean) | undefined): void {
    if (!this.voice) throw badValue('voice', 'given to serveRooms', undefined);
    if (interest !== undefined && typeof interest !== 'function')
      throw badValue('interest', 'a function', interest);
    this.voice.interest = interest as GameVoice['interest'];
  }

  /**
   * Removes a player. Its page gets an error with the code `kicked` and this reason, cut to 1,000
   * characters, and leaves the room. It can join again, unless `admit` refuses it.
   */
  kick(peer: Peer<D> | string, reason = 'The server has removed this player'): void {
    if (typeof peer !== 'string' && !(peer instanceof PeerState))
      throw badValue('peer', 'a peer or its id', peer);
    if (typeof reason !== 'string') throw badValue('reason', 'text', reason);
    const isId = typeof peer === 'string';
    const player = this.links.get(isId ? peer : peer.id);
    // A peer who has left is not the one who has its id now.
    if (player && (isId || this.peers.get(peer.id) === peer))
      this.dismiss(player, { code: 'kicked', message: reason.slice(0, MAX_REASON_LENGTH) });
  }

  /** Changes the room's labels, lists it, or locks it when its match starts. */
  updateRoom(changes: RoomChanges): void {
    this.#entry.update(changes);
  }

  /** Ends the room. Each page gets an error with the code `closed`, and leaves. */
  close(): void {
    this.endRoom({ code: 'closed', message: 'The server has closed the room' });
  }

  /** @internal */
  addPlayer(seat: SeatEnds): PlayerLink {
    const settings = {
      id: ++this.#linkCount,
      maxBitrate: this.#maxBitrate,
      tickMs: 1000 / this.ticker.rate,
    };
    const player = new PlayerLink(seat, this.#replica, settings, () => this.now());
    this.seating.links.set(seat.id, player);
    this.#pacer.stir(player);
    return player;
  }

  /** @internal */
  receivePacket(player: PlayerLink, packet: Uint8Array | undefined): number {
    const { events } = this.seating;
    const before = events.length;
    if (this.links.get(player.id) !== player) return 0;
    if (packet) player.receive(packet, this.now());
    const cost = player.costOf(events.slice(before));
    this.#pacer.noteArrival(player);
    return cost;
  }

  /** @internal */
  noteData({ peer, data }: PlayerLink): void {
    if (peer) this.#tell({ type: 'data', peer: peer as unknown as Peer, data });
  }

  /** @internal */
  noteDrain(): void {
    this.run(() => this.#tell({ type: 'drain' }));
  }

  /** @internal */
  override keepsPrivate(): boolean {
    return true;
  }

  /** @internal */
  dismiss(player: PlayerLink, farewell?: Farewell): void {
    this.seating.remove(player, 'closed', farewell);
    this.#pacer.stir();
  }

  /** @internal With no farewell, the pages come back to the next server. */
  endRoom(farewell?: Farewell): void {
    if (this.#isEnding) return;
    this.#isEnding = true;
    this.run(() => {
      for (const player of this.links.values()) this.seating.remove(player, 'closed', farewell);
      this.seating.deliver();
      if (!this.players.size) this.#finish();
    });
  }

  /** @internal */
  get isEnding(): boolean {
    return this.#isEnding;
  }

  /** @internal */
  run(action: () => void): void {
    runIsolated(this.#reportUncaught, action);
  }

  /** @internal */
  reportThrown(what: string, cause: unknown): void {
    this.report(thrownBy(what, cause));
  }

  /** @internal With no listener it goes to the log. */
  override report(error: GameStateError, peer?: PeerState, more?: object): void {
    if (!this.closed && this.isHeard('error')) super.report(error, peer, more);
    else this.#roomLog.write(error);
  }

  /** @internal */
  hiddenSince(peerId: string, key: string): number | undefined {
    return this.interest.hiddenSince(peerId, key);
  }

  /** @internal */
  isHiddenFrom(peerId: string, key: string): boolean {
    return this.hiddenSince(peerId, key) !== undefined;
  }

  /** @internal */
  createReferee(registry: Registry, allowClaim: ClaimCheck | undefined): Referee {
    return new WorldReferee(this as unknown as RefereedGame, registry, allowClaim);
  }

  /** @internal */
  createKeeper(world: SharedWorld, registry: Registry, store: Store): Keeper {
    const keeper = new WorldKeeper(this as unknown as KeptGame, world, registry, store);
    // A failure is reported, and ends the room.
    this.#loaded = keeper.loaded.catch(() => undefined);
    return keeper;
  }

  /** @internal Runs the app's function, and waits for the save of a world that it has made. */
  async setUp(setUp: (game: ServerGame<D>) => unknown): Promise<void> {
    await setUp(this);
    await this.#loaded;
  }

  /** @internal */
  fail(error: GameStateError, message: string): void {
    this.report(error);
    this.endRoom({ code: 'store-failed', message });
  }

  /** @internal */
  override schedule(action: () => void, delayMs: number): () => void {
    if (delayMs > 0) return super.schedule(() => this.run(action), delayMs);
    const immediate = setImmediate(() => this.run(action));
    return () => clearImmediate(immediate);
  }

  /** @internal What a tick publishes is stamped with the time at which it was due, so motion shows no timer's jitter. */
  override timeOfNextPublish(): number {
    return this.ticker.current?.time ?? super.timeOfNextPublish();
  }

  /** @internal */
  sendState(
    objects: AnyObject[],
    handles: readonly Handle[],
    settings: PublishSettings,
    unchanged: readonly Slot[] = [],
  ): void {
    this.interest.publish(objects, handles, settings, unchanged);
    this.#pacer.notePublish();
  }

  /** @internal */
  sendRemoval(key: string, time: number): void {
    this.interest.remove(key);
    this.#replica.remove(key, this.now(), time);
    this.#pacer.stir();
  }

  /** @internal A message is for those whom it names, and for no one who comes later. */
  sendMessage(outgoing: OutgoingMessage): void {
    if (this.seating.isJoining) return void this.#heldMessages.push(outgoing);
    this.#replica.messages.send({ ...outgoing, isPublic: false }, this.now());
    this.#pacer.stir();
  }

  /** @internal */
  cancelMessage(ticket: number): void {
    this.#heldMessages = this.#heldMessages.filter((held) => held.ticket !== ticket);
    this.#replica.messages.cancel(ticket, this.now());
  }

  /** @internal */
  pauseMessages(isPaused: boolean): void {
    this.#replica.messages.isReady = () => !isPaused;
  }

  readonly #reportUncaught = (cause: unknown): void => this.reportThrown("The room's code", cause);

  #tell(event: ServerEvent): void {
    const now = this.now();
    const timed = { time: now, receivedAt: now, ...event };
    this.hub.emit(timed);
  }

  #finish(): void {
    if (this.#hasFinished) return;
    this.#isEnding = this.#hasFinished = true;
    this.ticker.stop();
    this.#pacer.stop();
    this.#tell({ type: 'close' });
    this.end(closedError());
    this.#roomLog.noteClosed();
  }
}
