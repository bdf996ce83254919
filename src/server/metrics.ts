// Prometheus's text format, version 0.0.4. Every label's value is one of our own words.

import type { ErrorCode } from '../codec/error.js';
import type { LinkStats, Transport } from '../replication/index.js';

const PREFIX = 'gamestate_rtp_';

/** In a mesh, only the players know which transport each pair has. */
export type PlayerTransport = Transport | 'peer-to-peer';
const TRANSPORTS: PlayerTransport[] = ['rtp', 'data-channel', 'websocket', 'peer-to-peer'];

type Sample = [suffix: string, value: number];

class Histogram {
  readonly #counts: number[];
  #sum = 0;

  constructor(readonly bounds: number[]) {
    bounds.push(Infinity);
    this.#counts = bounds.map(() => 0);
  }

  observe(value: number): void {
    this.#counts[this.bounds.findIndex((bound) => value <= bound)]!++;
    this.#sum += value;
  }

  get samples(): Sample[] {
    let total = 0;
    const buckets = this.bounds.map((bound, at): Sample => [
      `_bucket{le="${bound < Infinity ? bound : '+Inf'}"}`,
      (total += this.#counts[at]!),
    ]);
    return [...buckets, ['_sum', this.#sum], ['_count', total]];
  }
}

/** How a process stands at one moment. */
export interface Census {
  roomCount: number;
  isDraining: boolean;
  transports: PlayerTransport[];
}

/** What one process has counted since it started. */
export class Metrics {
  readonly tickSeconds = new Histogram([0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1]);
  skippedTicks = 0;
  readonly bytes = { sent: 0, received: 0 };
  joins = 0;
  readonly #refusals = new Map<ErrorCode, number>();
  readonly #roundTripSeconds = new Histogram([0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1]);
  readonly #loss = new Histogram([0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5]);

  noteRefusal(code: ErrorCode): void {
    this.#refusals.set(code, (this.#refusals.get(code) ?? 0) + 1);
  }

  noteLink({ roundTripMs, loss, outgoingLoss = 0 }: LinkStats): void {
    if (roundTripMs !== undefined) this.#roundTripSeconds.observe(Math.max(0, roundTripMs) / 1000);
    this.#loss.observe(Math.max(loss, outgoingLoss));
  }

  render({ roomCount, isDraining, transports }: Census): string {
    const one = (value: number): Sample[] => [['', value]];
    const by = (label: string, values: Iterable<[string, number]>): Sample[] =>
      Array.from(values, ([name, value]) => [`{${label}="${name}"}`, value]);
    const players = TRANSPORTS.map((name): [string, number] => [
      name,
      transports.filter((each) => each === name).length,
    ]);
    const families: [name: string, type: string, help: string, samples: Sample[]][] = [
      ['rooms', 'gauge', 'Rooms that have players', one(roomCount)],
      ['players', 'gauge', 'Players in those rooms', by('transport', players)],
      ['draining', 'gauge', '1 while it takes no new rooms', one(Number(isDraining))],
      ['joins_total', 'counter', 'Sockets that entered a room', one(this.joins)],
      ['refusals_total', 'counter', 'Sockets that were refused', by('code', this.#refusals)],
      ['tick_seconds', 'histogram', "How long a room's tick took", this.tickSeconds.samples],
      ['skipped_ticks_total', 'counter', 'Ticks skipped for overruns', one(this.skippedTicks)],
      ['round_trip_seconds', 'histogram', "Players' round trips", this.#roundTripSeconds.samples],
      ['loss_ratio', 'histogram', "Players' loss, in the worse direction", this.#loss.samples],
      [
        'bytes_total',
        'counter',
        "Bytes of the games' packets",
        by('direction', Object.entries(this.bytes)),
      ],
    ];
    return families
      .flatMap(([name, type, help, samples]) => [
        `# HELP ${PREFIX}${name} ${help}\n# TYPE ${PREFIX}${name} ${type}\n`,
        ...samples.map(([suffix, value]) => `${PREFIX}${name}${suffix} ${value}\n`),
      ])
      .join('');
  }
}
