import { attempt, type GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { ErrorGate } from '../common/error-gate.js';
import { TICK_MARK } from '../common/internal-types.js';
import { MAX_OBJECTS, overLimit } from '../common/limits.js';
import { closedError } from '../session/event-hub.js';
import { statesOf, type PeerState } from '../session/peer.js';
import { settingsOf } from '../session/publishing.js';
import type { Change, Observer } from '../session/observer.js';
import type { OpusEndpoint } from './opus-endpoint.js';
import type { OutgoingStream } from './outgoing-stream.js';
import { MAX_CNAME_BYTES, type RtpEndpoint } from './rtp-endpoint.js';
import type { UdpSession } from './udp-session.js';

/** Where one side's peers are shown on the other. Objects come checked. */
interface Mirror {
  publish(peer: PeerState, objects: Map<string, AnyObject>): void;
  remove(peer: PeerState, key: string): void;
  leave(peer: PeerState): void;
}

/**
 * Joins a native RTP session to a room. What the native peers publish becomes `room`'s own state,
 * and each player in the room becomes an SSRC of `native`, with the player's id as its CNAME.
 * Where native peers share a type and an id, the room sees the one written last. Who leaves takes
 * its objects along. Teleport flags and input history do not cross, and coordinates are not converted.
 * An object that cannot cross, such as a mesh over one packet, raises `error` on the side that it came from.
 * Returns a function that ends it, as closing either endpoint does.
 */
export function bridge<D extends TypeDefinition = never>(
  native: RtpEndpoint<D>,
  room: OpusEndpoint<D>,
): () => void {
  if (native.closed || room.closed) throw closedError('endpoint');
  const stop = (): void => {
    for (const relay of relays) relay.stop();
  };
  const relays = [
    new Relay(native, room, asOnePlayer(room), stop),
    new Relay(room, native, asStreams(native), stop),
  ];
  return stop;
}

/** Where native peers share an id, the object is that of the last writer who still has one. */
function asOnePlayer<D extends TypeDefinition>(room: OpusEndpoint<D>): Mirror {
  /** By key, each peer's state, the newest last. */
  const writers = new Map<string, Map<PeerState, AnyObject>>();
  const send = (states: AnyObject[]): void =>
    room.sendState(states, [], settingsOf(states, {}, room.now()));
  const remove = (peer: PeerState, key: string): void => {
    const states = writers.get(key);
    if (!states?.delete(peer)) return;
    if (states.size) return send([...states.values()].slice(-1));
    writers.delete(key);
    room.sendRemoval(key);
  };
  return {
    publish(peer, objects) {
      const fitting: AnyObject[] = [];
      for (const [key, object] of objects) {
        if (!writers.has(key) && writers.size >= MAX_OBJECTS) continue;
        const states = writers.get(key) ?? new Map<PeerState, AnyObject>();
        states.delete(peer);
        writers.set(key, states.set(peer, object));
        fitting.push(object);
      }
      if (fitting.length) send(fitting);
      if (fitting.length < objects.size) throw overLimit('objects', MAX_OBJECTS);
    },
    remove,
    leave(peer) {
      for (const key of writers.keys()) remove(peer, key);
    },
  };
}

function asStreams<D extends TypeDefinition>(native: RtpEndpoint<D>): Mirror {
  const streams = new Map<PeerState, OutgoingStream>();
  return {
    publish(peer, objects) {
      const now = native.now();
      if (!streams.has(peer)) streams.set(peer, native.engine.openStream(cnameOf(peer), now));
      const states = [...objects.values()];
      streams.get(peer)!.publish(states, settingsOf(states, {}, now), now);
      native.wake();
    },
    remove: (peer, key) => streams.get(peer)?.remove(key, native.now()),
    leave(peer) {
      const stream = streams.get(peer);
      if (stream) native.engine.closeStream(stream, native.now());
      streams.delete(peer);
    },
  };
}

function cnameOf({ id }: PeerState): string {
  const { read } = new TextEncoder().encodeInto(id, new Uint8Array(MAX_CNAME_BYTES));
  return id.slice(0, read) || '-';
}

/** One direction of a bridge. What arrives in one packet goes on together. */
class Relay<D extends TypeDefinition> implements Observer {
  readonly #pending = new Map<PeerState, Map<string, AnyObject>>();
  readonly #mirrored = new Set<PeerState>();
  readonly #errors = new ErrorGate();

  constructor(
    readonly from: UdpSession<D>,
    readonly to: UdpSession<D>,
    readonly mirror: Mirror,
    readonly close: () => void,
  ) {
    from.observers.add(this);
    for (const peer of from.peersByNumber.values())
      for (const [key, states] of statesOf(peer)) this.change({ peer, key, ...states.at(-1)! });
  }

  change({ peer, key, object }: Change): void {
    if (!peer || object?.type === TICK_MARK.name) return;
    if (!object) {
      this.#pending.get(peer)?.delete(key);
      return this.mirror.remove(peer, key);
    }
    if (!this.#pending.size) queueMicrotask(() => this.#flush());
    this.#pending.set(
      peer,
      (this.#pending.get(peer) ?? new Map<string, AnyObject>()).set(key, object),
    );
  }

  leave(peer: PeerState): void {
    this.#pending.delete(peer);
    if (this.#mirrored.delete(peer)) this.mirror.leave(peer);
  }

  stop(): void {
    this.from.observers.delete(this);
    this.#pending.clear();
    for (const peer of this.#mirrored) this.leave(peer);
  }

  #flush(): void {
    const refusals: [GameStateError, PeerState][] = [];
    for (const [peer, objects] of this.#pending) {
      const refuse = (error: GameStateError): unknown => refusals.push([error, peer]);
      const sound = new Map<string, AnyObject>();
      for (const [key, object] of objects)
        attempt(() => sound.set(key, this.to.prepare(object)), refuse);
      this.#mirrored.add(peer);
      if (sound.size) attempt(() => this.mirror.publish(peer, sound), refuse);
    }
    this.#pending.clear();
    // Last, since a listener may stop the bridge.
    for (const [error, peer] of refusals)
      if (this.#errors.admits(error, this.from.now())) this.from.report(error, peer);
  }
}
