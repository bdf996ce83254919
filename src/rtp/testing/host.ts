// Runs engines on simulated time. No socket is opened, so addresses are only labels.

import { Loop } from '../../replication/index.js';
import { decode } from '../../codec/index.js';
import { liveCatalogOf } from '../../common/internal-types.js';
import { seededRandom } from '../../replication/testing/random.js';
import { NativeEngine } from '../native-engine.js';
import { OpusEngine } from '../opus-engine.js';
import { readRtcp } from '../rtcp.js';

export const catalog = liveCatalogOf(undefined);
export const ORIGIN = { address: '127.0.0.1', port: 5004 };
/** 1 January 2026. */
export const TIME_ORIGIN = 1_767_225_600_000;

export class Host {
  now = 0;
  due = 0;
  events = [];
  sent = [];
  /** Datagrams on their way here. */
  inbound = [];
  routes = [];

  constructor(Engine, { seed = 1, ...settings }) {
    const random = seededRandom(seed);
    this.origin = { ...ORIGIN, port: 6000 + seed };
    const outputs = {
      emit: (event) => this.events.push(event),
      send: (channel, bytes) => {
        this.sent.push({ channel, bytes, at: this.now });
        for (const { to, delayOf } of this.routes) {
          const at = this.now + delayOf(channel);
          if (at < Infinity) to.inbound.push({ bytes, from: this.origin, at });
        }
      },
    };
    const defaults = { catalog, dialect: 'gse', maxBitrate: 1e6 };
    const random32 = () => Math.floor(random() * 2 ** 32);
    this.engine = new Engine({ ...defaults, random: random32, ...settings }, outputs, 0);
    const schedule = (turn, delayMs) => {
      [this.due, this.ring] = [this.now + delayMs, turn];
      return () => undefined;
    };
    this.loop = new Loop({ now: () => this.now, schedule }, this.engine);
    this.loop.wakeAt();
  }

  get ssrc() {
    return this.engine.main.ssrc;
  }

  /** `delayOf` gives Infinity to lose a datagram. */
  sendTo(to, delayOf = () => 10) {
    this.routes.push({ to, delayOf });
    this.engine.greet(this.now);
    this.loop.wakeAt();
  }

  publish(objects) {
    const settings = { time: this.now, priority: 1, teleport: false };
    this.engine.publish([objects].flat(), settings, this.now);
    this.pump();
  }

  receive(bytes, from = ORIGIN) {
    this.engine.receive(bytes, from, this.now);
    this.pump();
  }

  pump() {
    this.loop.turn();
  }

  run(ms) {
    run([this], ms);
  }

  of(kind) {
    return this.events.filter((event) => event.kind === kind);
  }

  /** Joins, the reasons for leaves, and the codes of errors. */
  get story() {
    return this.events
      .filter(({ kind }) => ['join', 'leave', 'error'].includes(kind))
      .map(({ kind, reason, error }) => error?.code ?? reason ?? kind);
  }

  /** The x of each state that it believed. */
  get xs() {
    return this.of('state').map(({ object }) => object.position.x);
  }

  stats(ssrc) {
    return this.engine.membership.present.find((member) => member.ssrc === ssrc)?.stats();
  }

  rtpSent(since = 0) {
    return this.sent
      .filter(({ channel, at }) => channel === 'rtp' && at >= since)
      .map(({ bytes, at }) => {
        const view = Buffer.from(bytes);
        const [timestamp, ssrc] = [view.readUInt32BE(4), view.readUInt32BE(8)];
        return { at, bytes, sequence: view.readUInt16BE(2), timestamp, ssrc };
      });
  }

  objectsSent(since) {
    return this.rtpSent(since).flatMap(({ bytes }) => decode(bytes.subarray(12)));
  }

  rtcpSent(kind) {
    return this.sent
      .filter(({ channel }) => channel !== 'rtp')
      .flatMap(({ bytes, at, channel }) =>
        readRtcp(bytes).map((each) => ({ ...each, at, channel })),
      )
      .filter((message) => message.kind === kind);
  }
}

export const nativeHost = (settings = {}) =>
  new Host(NativeEngine, { payloadType: 96, cname: 'us', timeOrigin: TIME_ORIGIN, ...settings });

export const opusHost = (settings = {}) =>
  new Host(OpusEngine, {
    payloadType: 111,
    ssrc: 1000,
    timeoutMs: 5000,
    nameOf: () => undefined,
    ...settings,
  });

/** An engine is pumped only when it asked to be, or on a datagram, as an endpoint does. */
export function run(hosts, ms) {
  const end = hosts[0].now + ms;
  for (;;) {
    const times = hosts.flatMap(({ due, inbound }) => [due, ...inbound.map(({ at }) => at)]);
    const now = Math.max(hosts[0].now, Math.ceil(Math.min(...times)));
    for (const host of hosts) host.now = Math.min(now, end);
    if (now > end) return;
    for (const host of hosts) {
      const arrived = host.inbound.filter(({ at }) => at <= now);
      host.inbound = host.inbound.filter(({ at }) => at > now);
      for (const { bytes, from } of arrived) host.receive(bytes, from);
      if (host.due <= now) host.ring();
    }
  }
}
