import { GameStateError } from '../../codec/error.js';
import { ErrorGate } from '../../common/error-gate.js';
import type { Transport } from '../../replication/index.js';
import { Close, type PlayerData, type Presence } from '../../room/protocol.js';
import type { TransportReason } from '../../room/transport-reason.js';
import type { Client, Ending } from '../client.js';
import type { Limits } from '../limits.js';
import type { Metrics } from '../metrics.js';
import type { Member } from '../room.js';
import { TokenBucket } from '../../common/token-bucket.js';
import type { VoiceRoom } from '../forwarding/voice-room.js';
import type { UdpPort } from '../webrtc/udp-port.js';
import type { Farewell, PlayerLink, SeatEnds } from './player-link.js';
import { PlayerPaths } from './player-paths.js';
import { GOODBYE_MS } from './seating.js';

/** All that a seat may use of its room's game. */
export interface SeatHost {
  now(): number;
  readonly voice?: { readonly room: VoiceRoom };
  addPlayer(seat: SeatEnds): PlayerLink;
  /** Returns what the packet has cost, in updates. With none, its socket may have room again. */
  receivePacket(player: PlayerLink, packet: Uint8Array | undefined): number;
  dismiss(player: PlayerLink, farewell?: Farewell): void;
  /** Runs the game's code, or anything that may call it. */
  run(action: () => void): void;
  report(error: GameStateError, peer?: PlayerLink['peer']): void;
}

export interface SeatSettings {
  game: SeatHost;
  udp: UdpPort | undefined;
  limits: Limits;
  metrics: Metrics | undefined;
  onVacant(seat: Seat, farewell: Farewell | undefined): void;
}

/** One player's place in a server's room: its socket and its paths, and the limits on what it sends. */
export class Seat implements SeatEnds {
  readonly id: string;
  data: PlayerData;
  readonly player: PlayerLink;
  /** Those of the page that has the seat now. */
  paths?: PlayerPaths;
  /** The game is ready for it. */
  isCalled = false;
  #client?: Client;
  readonly #allowances: Record<'packets' | 'packetBytes' | 'updates' | 'excess', TokenBucket>;
  readonly #errors = new ErrorGate();

  constructor(
    { id, data }: Presence,
    readonly settings: SeatSettings,
  ) {
    const { packets, packetBytes, updates, excess } = settings.limits;
    this.id = id;
    this.data = data;
    this.#allowances = {
      packets: new TokenBucket(packets),
      packetBytes: new TokenBucket(packetBytes),
      updates: new TokenBucket(updates),
      excess: new TokenBucket(excess),
    };
    this.player = settings.game.addPlayer(this);
  }

  get transport(): Transport {
    return this.paths?.transport ?? 'rtp';
  }

  get transportReason(): TransportReason | undefined {
    return this.paths?.transportReason;
  }

  /** Takes the player's new socket. Returns the server as that player is to know it. */
  occupy(member: Member): Presence {
    const { udp, limits, game } = this.settings;
    this.#client = member.client;
    if (this.paths?.pageVisit !== member.presence.visit) {
      this.paths?.close();
      this.paths = new PlayerPaths(member, udp, limits, {
        now: () => game.now(),
        voice: game.voice?.room,
        client: () => this.#client,
        admits: (byteCount) => this.#admits(byteCount),
        packet: (packet) => this.#receive(packet),
      });
      this.player.link.socket = this.paths.socket;
    }
    return this.paths.server;
  }

  /** A player who is still heard plays on without its socket. */
  noteSocketEnd(how: Ending): void {
    this.#client = undefined;
    this.paths?.suspend();
    if (how === 'left') this.player.leavesAt = this.settings.game.now() + GOODBYE_MS;
    else if (!this.player.peer) this.settings.game.dismiss(this.player);
  }

  send(packet: Uint8Array, now: number): void {
    const { metrics } = this.settings;
    if (metrics) metrics.bytes.sent += packet.length;
    this.paths?.send(packet, now);
  }

  advance(now: number): void {
    this.paths?.advance(now);
  }

  vacate(farewell?: Farewell): void {
    if (farewell) this.#client?.send({ type: 'dismissed', ...farewell });
    this.#client?.close(Close.stale);
    this.paths?.close();
    this.settings.onVacant(this, farewell);
  }

  /** What is over a limit counts as lost. A player who goes on far over it is removed. */
  #admits(byteCount: number): boolean {
    const { packets, packetBytes, updates, excess } = this.#allowances;
    const now = performance.now();
    if (updates.take(0, now) && packets.take(1, now) && packetBytes.take(byteCount, now))
      return true;
    const { game, limits } = this.settings;
    const isFlood = !excess.take(1, now);
    if (!isFlood && !this.#errors.admits({ code: 'limit-exceeded' }, game.now())) return false;
    const message =
      `A player may send ${limits.packets.perSecond} packets, ${limits.packetBytes.perSecond} bytes ` +
      `and ${limits.updates.perSecond} states or messages a second`;
    game.run(() => game.report(new GameStateError('limit-exceeded', message), this.player.peer));
    if (isFlood) game.dismiss(this.player, { code: 'limit-exceeded', message });
    return false;
  }

  #receive(packet: Uint8Array | undefined): void {
    const { game, metrics } = this.settings;
    if (metrics) metrics.bytes.received += packet?.length ?? 0;
    game.run(() => {
      const cost = game.receivePacket(this.player, packet);
      this.#allowances.updates.tokens -= cost;
    });
  }
}
