import type { GameState } from '../facade/game-state.js';
import type { LinkCore } from '../facade/link.js';
import type { LinkStats, Transport } from '../replication/index.js';
import type { Room } from '../room/room.js';
import { element, section, setText, Table } from './dom.js';
import { milliseconds, percent, shorten } from './format.js';

/** Even an idle peer is heard more often than this. */
const SILENT_MS = 2000;
const MAX_NAME_LENGTH = 40;
const TRANSPORTS: Record<Transport, string> = {
  rtp: 'RTP',
  'data-channel': 'Data channel',
  websocket: 'WebSocket',
};

/** All links as one: the worst of each figure, and the sum of the bytes a second. */
export interface Overview extends Partial<Pick<LinkStats, 'roundTripMs' | 'loss' | 'stateAgeMs'>> {
  transport: string;
  received?: number;
  sent?: number;
}

interface Reading {
  link: LinkCore;
  stats: LinkStats;
  /** The same, while packets arrive. After that its averages only stand still. */
  live?: LinkStats;
  transport: string;
}

/** A row for each link. */
export class Links {
  readonly #table = new Table('Player', 'Transport', 'Round trip', 'Loss', 'Delay');
  readonly #remarks = element('p', { class: 'dim lines' });
  readonly element = section('Links', this.#table.element, this.#remarks);
  readonly #heard = new WeakMap<LinkCore, { packets: number; at: number }>();

  constructor(
    readonly game: GameState,
    readonly room: Room | undefined,
  ) {}

  nameOf(peerId: string): string {
    const player = this.room?.players.get(peerId);
    if (player?.isServer) return 'Server';
    const name = player?.data.name;
    return shorten((typeof name === 'string' && name.trim()) || peerId, MAX_NAME_LENGTH);
  }

  async update(): Promise<Overview> {
    const readings = (await Promise.all(this.game.openLinks.map(this.#read))).flat();
    this.#table.show(
      readings.map(({ link, live, transport }) => [
        this.#labelOf(link),
        transport,
        milliseconds(live?.roundTripMs),
        percent(live?.loss),
        milliseconds(live?.stateAgeMs),
      ]),
    );
    const reasons = [...(this.room?.players.values() ?? [])].flatMap(({ id, transportReason }) =>
      transportReason ? `${this.nameOf(id)} is not on RTP: ${transportReason}` : [],
    );
    const losses = readings.flatMap(({ link, live: { outgoingLoss = 0 } = {} }) =>
      outgoingLoss < 0.01
        ? []
        : `${percent(outgoingLoss)} of our packets to ${this.#labelOf(link)} are lost`,
    );
    setText(this.#remarks, [...reasons, ...losses].join('\n'));
    return overviewOf(readings);
  }

  #labelOf({ id, peerId }: LinkCore): string {
    return peerId === undefined ? `Link ${id}` : this.nameOf(peerId);
  }

  readonly #read = async (link: LinkCore): Promise<Reading[]> => {
    // It rejects only if the link or the game has ended meanwhile.
    const stats = await link.stats().catch(() => undefined);
    if (!stats) return [];
    const [now, packets] = [performance.now(), stats.packetsReceived];
    if (this.#heard.get(link)?.packets !== packets) this.#heard.set(link, { packets, at: now });
    const isSilent = packets > 0 && now - this.#heard.get(link)!.at > SILENT_MS;
    const trouble = isSilent ? 'Silent' : link.twoWay && !packets && 'Connecting';
    const transport = trouble || TRANSPORTS[link.transport];
    return [{ link, stats, live: packets && !isSilent ? stats : undefined, transport }];
  };
}

function overviewOf(readings: Reading[]): Overview {
  const worst = (key: 'roundTripMs' | 'loss' | 'stateAgeMs'): number | undefined => {
    const values = readings.flatMap(({ live }) => live?.[key] ?? []);
    return values.length ? Math.max(...values) : undefined;
  };
  const bytes = (key: 'sendBitrate' | 'receiveBitrate'): number =>
    readings.reduce((sum, { stats }) => sum + stats[key] / 8, 0);
  return {
    transport: [...new Set(readings.map(({ transport }) => transport))].join(', ') || 'No links',
    roundTripMs: worst('roundTripMs'),
    loss: worst('loss'),
    stateAgeMs: worst('stateAgeMs'),
    received: bytes('receiveBitrate'),
    sent: bytes('sendBitrate'),
  };
}
